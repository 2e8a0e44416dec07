import type { Status, StereoStatus } from "../../api/types";
import { isStoppedInput } from "../../api/wording";
import type { Showing } from "../player";
import { Pulse } from "../pulse";
import { type Frame, release, roomFor } from "./frames";
import { LiveEye } from "./live-eye";
import { between, Pairing, SIDES, type Side } from "./pairing";
import { EYE_NAMES, type Eye, fresh, type Scene, type Source } from "./source";

const APPROXIMATE = "Pairing is approximate:";

/** The pair as it is now: two streams that are matched by capture time, or one that holds both eyes. */
export class LiveSource implements Source {
  private readonly eyes: LiveEye[];
  private readonly pairing = new Pairing<Frame>(release);
  private readonly pairs = new Pulse();
  private status: Status | undefined;
  private isDeviceLost = false;

  /** Its video elements go into `parent`, since a browser does not play one that is nowhere. */
  constructor({ left, right, layout }: StereoStatus, parent: HTMLElement, onFrame: () => void) {
    const names = layout === "separate" ? [left, right] : [left];
    this.eyes = names.map(
      (name, side) =>
        new LiveEye(name, names.length === 2, (frame) => {
          const isPaired = this.pairing.add(side as Side, frame, names.length === 1 ? 0 : roomFor(frame));
          if (isPaired) this.pairs.beat(performance.now());
          onFrame();
        }),
    );
    parent.append(...this.eyes.map(({ video }) => video));
  }

  get isDropped(): boolean {
    return this.eyes.some(({ showing }) => showing.kind === "dropped");
  }

  get scene(): Scene {
    const scene = this.eyes.length === 1 ? this.packedScene() : this.separateScene();
    const isFlowing = scene.state !== "none" && scene.state !== "stale";
    if (!isFlowing) return scene;
    const own = this.status?.streams.filter(({ name }) => this.showingOf(name)) ?? [];
    const stopped = own.flatMap(({ warnings }) => warnings).find(isStoppedInput);
    if (stopped) return { ...scene, state: "stale", label: "Partly frozen", alarm: `One eye has stopped: ${stopped}.` };
    return { ...scene, skewMs: this.status?.stereo?.skew_ms ?? undefined };
  }

  showingOf(stream: string): Showing | undefined {
    return this.eyes.find(({ name }) => name === stream)?.showing;
  }

  /** `renditionOf` gives a stream's. */
  follow(status: Status, renditionOf: (stream: string) => string): void {
    this.status = status;
    this.isDeviceLost = false;
    for (const eye of this.eyes) eye.follow(status, renditionOf(eye.name));
  }

  loseDevice(): void {
    this.isDeviceLost = true;
  }

  /** Until the next `follow`. */
  stop(): void {
    for (const eye of this.eyes) eye.stop();
    this.pairing.clear();
  }

  /** After a drop. */
  resume(): void {
    for (const { player } of this.eyes) player.resume();
  }

  close(): void {
    for (const eye of this.eyes) eye.close();
    this.pairing.clear();
  }

  private get liveLabel(): string {
    return this.eyes.some(({ showing }) => showing.kind === "snapshots") ? "Snapshots" : "Live";
  }

  private troubleOf(side: Side): string | undefined {
    return this.eyes[side]?.troubleWhile(this.isDeviceLost) ?? (this.pairing.latest(side) ? undefined : "Connecting…");
  }

  private latestOf(side: Side): Eye | undefined {
    const frame = this.pairing.latest(side);
    return frame && { frame, isStale: this.troubleOf(side) !== undefined };
  }

  private packedScene(): Scene {
    const eye = this.latestOf(0);
    const alarm = this.troubleOf(0);
    if (alarm) return { eyes: [eye, eye], state: "none", label: eye ? "Frozen" : "", alarm };
    return { eyes: [eye, eye], state: "paired", label: this.liveLabel };
  }

  private separateScene(): Scene {
    const eyes: Scene["eyes"] = [this.latestOf(0), this.latestOf(1)];
    const troubles = SIDES.map((side) => this.troubleOf(side));
    const named = SIDES.flatMap((side) => (troubles[side] ? `${EYE_NAMES[side]} eye: ${troubles[side]}` : []));
    if (named.length === 2) {
      const alarm = troubles[0] === troubles[1] ? troubles[0] : named.join("\n");
      return { eyes, state: "none", label: eyes.some(Boolean) ? "Frozen" : "", alarm };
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
