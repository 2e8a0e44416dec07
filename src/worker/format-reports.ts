import { explainNoCaps } from "../media/diagnose/explain";
import { NO_CAPS } from "../media/rtp/caps";
import { CapsWatch } from "../platform/gst/caps-watch";
import type { AssembledTrack } from "./assemble";
import type { Channel } from "./channel";
import { inputPadsOf, pictureCapsOf } from "./picture";
import type { Traits } from "./protocol/messages";
import type { Track } from "./track";
import { capsOf } from "./upstream";

/** Tells the daemon what the pipeline's tracks are, once all are known and again at each change. */
export class FormatReports {
  private reported: ({ caps: string[] } & Traits) | undefined;
  private readonly versions: number[] = [];
  /** Nothing while some caps are completed from the packets, which can change with no new caps on any pad. */
  private watch: CapsWatch | undefined;

  constructor(
    private readonly ends: AssembledTrack[],
    private readonly tracks: Track[],
    private readonly channel: Channel,
  ) {}

  get hasReported(): boolean {
    return this.reported !== undefined;
  }

  /** Call when the tracks have taken in packets. */
  checkTracks(): void {
    for (let index = 0; index < this.tracks.length; index++)
      if (this.tracks[index]?.version !== this.versions[index]) this.report();
  }

  /** Call about once a second. */
  checkCaps(): void {
    if (this.watch?.hasChanged ?? true) this.report();
  }

  private report(): void {
    const { ends, tracks, channel } = this;
    for (const [index, { version }] of tracks.entries()) this.versions[index] = version;
    if (!tracks.every((track) => track.isDescribed)) return;
    this.watch?.close();
    // It is made before the caps are read, so that it notices a change meanwhile.
    this.watch = new CapsWatch([...ends.flatMap(({ sink }) => sink.sinkPads), ...inputPadsOf(ends)]);
    const current = {
      caps: tracks.map(({ caps }) => caps),
      pictureCaps: pictureCapsOf(ends),
      reordered: tracks.map(({ reordered }) => reordered),
      gradual: tracks.map(({ gradual }) => gradual),
      lacksKeyFrame: tracks.some(({ lacksKeyFrame }) => lacksKeyFrame),
      isYoung: tracks.some(({ isYoung }) => isYoung),
    };
    if (ends.some((end, index) => capsOf(end) !== current.caps[index])) {
      this.watch.close();
      this.watch = undefined;
    }
    if (Bun.deepEquals(current, this.reported)) return;
    this.reported = current;
    channel.report({ type: "playing", ...current });
    const bare = ends[current.caps.indexOf(NO_CAPS)];
    channel.report({ type: "warning", cause: "caps", message: bare && explainNoCaps(bare.element.name) });
  }
}
