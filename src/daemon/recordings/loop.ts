import { Alarm, type Clock } from "../../common/base/clock";
import { type Config, needsStandby } from "../../common/config/config";
import type { Stream } from "../streams/stream";

const RETRY_INTERVAL_MS = 5000;

/** What the config asks for with no command: the pre-roll, and `mode = always`. */
export class Standby {
  private readonly held = new Map<Stream, (() => void)[]>();
  private readonly retry: Alarm;
  private always = false;

  /** `record` starts a recording if none is running, and says whether one now is. */
  constructor(
    clock: Clock,
    private readonly record: () => Promise<boolean>,
  ) {
    this.retry = new Alarm(clock);
  }

  /** `streams` are those that a recording covers by default. */
  follow(config: Config["recording"], streams: Stream[]): void {
    const milliseconds = 1000 * config.pre_roll;
    const previous = [...this.held];
    this.held.clear();
    for (const stream of needsStandby(config) ? streams : []) {
      const tell = (): void => stream.send({ type: "preRoll", milliseconds });
      this.held.set(stream, [stream.workerStarted.on(tell), stream.keepRunning()]);
      tell();
    }
    for (const [stream, cleanUps] of previous) {
      for (const cleanUp of cleanUps) cleanUp();
      if (!this.held.has(stream)) stream.send({ type: "preRoll", milliseconds: 0 });
    }
    this.always = config.mode === "always";
    this.retry.clear();
    if (this.always) void this.start();
  }

  /** A recording has failed. One that an operator has stopped is not started again before the next reload. */
  handleFailure(): void {
    if (this.always) this.retry.set(RETRY_INTERVAL_MS, () => void this.start());
  }

  close(): void {
    this.always = false;
    this.retry.clear();
  }

  private async start(): Promise<void> {
    if (!(await this.record())) this.handleFailure();
  }
}
