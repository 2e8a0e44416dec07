import type { Config } from "../../core/config/config";
import type { Stream } from "../../core/streams/stream";
import type { Streams } from "../../core/streams/streams";
import type { Clock } from "../../platform/base/clock";
import { STATS_INTERVAL_MS } from "../../worker/protocol/messages";
import { pairOf, type StereoPair } from "./config";
import type { StereoStatus } from "./schemas";
import { skewBetween } from "./skew";

/** The skew is that of the frames in this many of a worker's reports. */
const WINDOW_REPORTS = 4;
/** An eye that has reported no frame for this long has no skew. */
const MAX_AGE_MS = 2.5 * STATS_INTERVAL_MS;

/** The capture times of one stream's latest frames. Its worker reports them only while this is open. */
class Eye {
  private reports: number[][] = [];
  private lastFrameAt = -Infinity;
  private readonly cleanUps: (() => void)[];

  constructor(
    private readonly stream: Stream,
    private readonly clock: Clock,
  ) {
    this.cleanUps = [
      stream.workerStarted.on(() => this.setLogging(true)),
      stream.workerEnded.on(() => {
        this.reports = [];
      }),
      stream.reported.on((report) => {
        if (report.type !== "stats" || !report.captureTimes?.length) return;
        this.reports = [...this.reports, report.captureTimes].slice(-WINDOW_REPORTS);
        this.lastFrameAt = clock.now();
      }),
    ];
    this.setLogging(true);
  }

  get times(): number[] {
    return this.clock.now() - this.lastFrameAt > MAX_AGE_MS ? [] : this.reports.flat();
  }

  close(): void {
    for (const cleanUp of this.cleanUps) cleanUp();
    this.setLogging(false);
  }

  private setLogging(isOn: boolean): void {
    this.stream.send({ type: "logCaptures", isOn });
  }
}

/** The stereo pair, if the config has one, and how far apart its cameras take their frames. It starts no stream. */
export class Stereo {
  private pair: StereoPair | undefined;
  private eyes: Eye[] = [];

  constructor(
    private readonly streams: Streams,
    private readonly clock: Clock,
  ) {}

  /** Call once the streams have been configured. */
  configure(config: Config): void {
    const pair = pairOf(config);
    if (Bun.deepEquals(pair, this.pair)) return;
    for (const eye of this.eyes) eye.close();
    this.pair = pair;
    const names = pair?.layout === "separate" ? [pair.left, pair.right] : [];
    this.eyes = names.map((name) => new Eye(this.streams.get(name), this.clock));
  }

  status(): StereoStatus | null {
    if (!this.pair) return null;
    const [left, right] = this.eyes;
    const skew = left && right && skewBetween(left.times, right.times);
    return { ...this.pair, skew_ms: skew === undefined ? null : Math.round(10 * skew) / 10 };
  }
}
