import { type ReadonlySignal, signal } from "@preact/signals";
import { AUTO_RENDITION } from "../../api/constants";
import { isStoppedInput } from "../../api/wording";
import type { StereoStatus } from "../../features/stereo/schemas";
import { findStream } from "../base/device";
import { follow, onAbort } from "../base/lifetime";
import { between, FrameWatchdog } from "../base/timing";
import { device } from "../page/account";
import { delay, query } from "../page/address";
import type { Wanted } from "../player/player";
import { actionOf } from "../player/state";
import { type Frame, release, roomFor } from "./frames";
import { LiveEye } from "./live-eye";
import { Pairing, SIDES, type Side } from "./pairing";
import { type Eye, fresh, type Scene, type Source } from "./source";

const EYE_NAMES = ["Left", "Right"] as const;
const APPROXIMATE = "Pairing is approximate:";

function wantedOf(stream: string): Wanted {
  const { status } = device.value.state.value;
  const chosen = query.value.get("rendition") || AUTO_RENDITION;
  // An eye that lacks the rendition still has to be seen.
  const rendition = status && "code" in findStream(status, stream, chosen) ? AUTO_RENDITION : chosen;
  return { device: device.value, stream, rendition, delay: delay.value };
}

/** The pair as it is now: two streams that are matched by capture time, or one that holds both eyes. */
export class LiveSource implements Source {
  readonly version = signal(0);
  private readonly eyes: LiveEye[];
  private readonly pairing = new Pairing<Frame>(release);
  private readonly pairs = new FrameWatchdog();

  constructor(
    stereo: StereoStatus,
    videos: HTMLVideoElement[],
    isVisible: ReadonlySignal<boolean>,
    until: AbortSignal,
  ) {
    const isPacked = stereo.layout !== "separate";
    this.eyes = (isPacked ? [stereo.left] : [stereo.left, stereo.right]).map((name, side) => {
      const onFrame = (frame: Frame): void => {
        if (this.pairing.add(side as Side, frame, isPacked ? 0 : roomFor(frame)))
          this.pairs.noteFrame(performance.now());
        this.version.value++;
      };
      const wanted = (): Wanted | undefined => (isVisible.value ? wantedOf(name) : undefined);
      return new LiveEye(name, !isPacked, videos[side] as HTMLVideoElement, wanted, onFrame, until);
    });
    follow(until, () => (isVisible.value ? undefined : this.pairing.clear()));
    onAbort(until, () => this.pairing.clear());
  }

  get scene(): Scene {
    const action = this.eyes.map(({ player }) => actionOf(player.state.value)).find(Boolean);
    const scene = this.eyes.length === 1 ? this.packedScene() : this.separateScene();
    const state = device.value.state.value;
    if (scene.state === "none" || scene.state === "stale" || state.kind !== "online") return { ...scene, action };
    const stopped = this.eyes.flatMap(({ stream }) => stream?.warnings ?? []).find(isStoppedInput);
    if (stopped) return { ...scene, state: "stale", label: "Partly frozen", alarm: `One eye has stopped: ${stopped}.` };
    return { ...scene, skewMs: state.status.stereo?.skew_ms ?? undefined };
  }

  resume(): void {
    for (const { player } of this.eyes) player.resume();
  }

  private get liveLabel(): string {
    return this.eyes.some(({ player }) => player.state.value.kind === "snapshots") ? "Snapshots" : "Live";
  }

  /** For when no eye gives frames. */
  private get stillLabel(): string {
    if (this.eyes.some(({ player }) => player.state.value.kind === "paused")) return "Paused";
    return SIDES.some((side) => this.pairing.latest(side)) ? "Frozen" : "";
  }

  private troubleOf(side: Side): string | undefined {
    return this.eyes[side]?.trouble ?? (this.pairing.latest(side) ? undefined : "Connecting…");
  }

  private latestOf(side: Side): Eye | undefined {
    const frame = this.pairing.latest(side);
    return frame && { frame, isStale: this.troubleOf(side) !== undefined };
  }

  private packedScene(): Scene {
    const eye = this.latestOf(0);
    const alarm = this.troubleOf(0);
    if (alarm) return { eyes: [eye, eye], state: "none", label: this.stillLabel, alarm };
    return { eyes: [eye, eye], state: "paired", label: this.liveLabel };
  }

  private separateScene(): Scene {
    const eyes: Scene["eyes"] = [this.latestOf(0), this.latestOf(1)];
    const troubles = SIDES.map((side) => this.troubleOf(side));
    const named = SIDES.flatMap((side) => (troubles[side] ? `${EYE_NAMES[side]} eye: ${troubles[side]}` : []));
    if (named.length === 2) {
      const alarm = troubles[0] === troubles[1] ? troubles[0] : named.join("\n");
      return { eyes, state: "none", label: this.stillLabel, alarm };
    }
    if (named.length === 1) {
      return { eyes, state: "stale", label: `${EYE_NAMES[troubles[0] ? 1 : 0]} eye only`, alarm: named[0] };
    }

    const [left, right] = eyes.map((eye) => eye?.frame.time);
    const approximate = { state: "approximate", label: `${this.liveLabel}, approximate` } as const;
    if (left === undefined || right === undefined) {
      const remark = `${APPROXIMATE} this browser is not told when these frames were captured, and shows each as it comes.`;
      return { eyes, ...approximate, remark };
    }
    const { pair } = this.pairing;
    if (!pair || this.pairs.isStale(performance.now())) {
      const lead = between(left, right);
      const alarm = `Not paired: the ${lead > 0 ? "left" : "right"} eye is ${Math.abs(lead / 1000).toFixed(1)} s behind.`;
      return { eyes, state: "unpaired", label: "Not paired", alarm };
    }
    const paired: Scene["eyes"] = [fresh(pair[0]), fresh(pair[1])];
    if (this.eyes.every(({ isExact }) => isExact)) return { eyes: paired, state: "paired", label: "Live, paired" };
    const remark = `${APPROXIMATE} this browser does not hand over single frames, so an eye may be a frame off.`;
    return { eyes: paired, ...approximate, remark };
  }
}
