/** The pair from a recording: its footage, or its photos. */
import { computed, type ReadonlySignal, signal } from "@preact/signals";
import type { Recording } from "../../features/recording/schemas";
import { follow, onAbort } from "../base/lifetime";
import { watchFrames } from "../base/video";
import { device } from "../page/account";
import { chosenMoment, momentsOf } from "../playback/photos";
import type { Playback } from "../playback/playback";
import type { Timeline } from "../playback/timeline";
import { copyOf, copyOfVideo, type Frame, release, roomFor, TrackProcessor } from "./frames";
import { Pairing, type Side } from "./pairing";
import { emptyScene, fresh, type Scene, type Source } from "./source";

export const CONVERTED = "It is converted for this browser, and may be less sharp than the recording.";
const APPROXIMATE =
  "Pairing is approximate: this browser does not tell a frame’s own time, so an eye may be a frame off.";

const skewOf = (left: Frame, right: Frame): number =>
  Math.round(10 * ((right.time as number) - (left.time as number))) / 10;

/** Paused, it shows the two frames that belong together. */
export class RecordedPair implements Source {
  readonly version: ReadonlySignal<number>;
  private readonly frames = signal(0);
  private readonly pairing = new Pairing<Frame>(release);
  /** What a seek has found. It is shown until playing has made a pair. */
  private still: Frame[] = [];

  constructor(
    readonly playback: Playback,
    until: AbortSignal,
  ) {
    const { feeds } = playback;
    this.version = computed(() => this.frames.value + playback.version.value);
    playback.onStill = (times) => this.show(feeds.flatMap(({ video }, side) => copyOf(video, times[side]) ?? []));
    onAbort(until, () => this.show([]));
    for (const [side, { video }] of feeds.entries()) {
      watchFrames(video, until, ({ mediaTime }) => {
        const frame =
          video.paused || playback.isBusy ? undefined : copyOfVideo(video, mediaTime, (time) => 1000 * time);
        if (!frame) return;
        this.pairing.add(side as Side, frame, feeds.length === 1 ? 0 : roomFor(frame));
        this.frames.value++;
      });
    }
  }

  get scene(): Scene {
    const { feeds, problem, interval, isPlaying } = this.playback;
    const packed = feeds.length === 1 ? this.pairing.latest(0) : undefined;
    const [left, right = left] = this.pairing.pair ?? (packed ? [packed] : this.still);
    if (!left || !right) return emptyScene(problem ?? "Opening the recording…");
    const remark = feeds.some(({ isConverted }) => isConverted) ? CONVERTED : undefined;
    const shown = { eyes: [fresh(left), fresh(right)] as Scene["eyes"], label: "Playback", alarm: problem, remark };
    if (feeds.length === 1) return { ...shown, state: "paired" };
    if (!TrackProcessor && isPlaying)
      return { ...shown, state: "approximate", label: "Playback, approximate", remark: APPROXIMATE };
    const skewMs = skewOf(left, right);
    if (Math.abs(skewMs) < 0.75 * interval) return { ...shown, state: "paired", skewMs };
    return {
      ...shown,
      state: "unpaired",
      skewMs,
      alarm: problem ?? "Not paired: the right eye has no frame of this moment.",
    };
  }

  private show(frames: Frame[]): void {
    this.pairing.clear();
    for (const frame of this.still) release(frame);
    this.still = frames.length === this.playback.feeds.length ? frames : [];
    this.frames.value = this.frames.peek() + 1;
  }
}

/** The photos of the moment that the address names. */
export class PhotoPair implements Source {
  readonly version = signal(0);
  scene = emptyScene("Opening the photo…");

  constructor(timeline: Timeline, eyes: string[], until: AbortSignal) {
    const files = computed(() => {
      const recording = timeline.state.value.contents?.recording;
      const moments = recording ? momentsOf(recording) : [];
      return JSON.stringify(
        eyes.map((eye) => moments[chosenMoment(moments) - 1]?.find(({ stream }) => stream === eye)),
      );
    });
    follow(until, () => {
      const wanted = files.value;
      void this.load(JSON.parse(wanted), eyes).then((scene) => {
        const unused = files.peek() === wanted ? this.scene : scene;
        if (unused !== scene) this.scene = scene;
        for (const frame of new Set(unused.eyes.map((eye) => eye?.frame))) if (frame) release(frame);
        this.version.value++;
      });
    });
  }

  private async load(files: (Recording["files"][number] | null)[], eyes: string[]): Promise<Scene> {
    const lacking = eyes.find((_, side) => !files[side]);
    if (lacking !== undefined) return emptyScene(`There is no photo of the stream “${lacking}” from this moment.`);
    const frameOf = async ({ url, started }: Recording["files"][number]): Promise<Frame | undefined> => {
      const image = Object.assign(new Image(), { src: device.value.urlOf(url) });
      return image.decode().then(
        () => copyOf(image, Date.parse(started)),
        () => undefined,
      );
    };
    const frames = await Promise.all(files.flatMap((file) => (file ? [frameOf(file)] : [])));
    const [left, right] = [frames[0], frames.at(-1)];
    if (!left || !right) return emptyScene("The photo could not be loaded.");
    return {
      eyes: [fresh(left), fresh(right)],
      state: "paired",
      label: "Photo",
      skewMs: left === right ? undefined : skewOf(left, right),
    };
  }
}
