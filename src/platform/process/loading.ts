import { Alarm, systemClock } from "../base/clock";
import { log } from "../base/log";

const TELL_AFTER_MS = 5000;
const LOAD_TIMEOUT_MS = 20 * 60_000;

/**
 * The time in which a child loads GStreamer. Its first run scans every plugin, which takes minutes on a slow board and
 * is saved only at the end, so no other deadline may run meanwhile.
 */
export class Loading {
  isOver = false;
  private readonly end = Promise.withResolvers<void>();
  readonly over = this.end.promise;
  private readonly alarm = new Alarm(systemClock);

  constructor(giveUp: (reason: string) => void) {
    const reason = `did not load GStreamer in ${LOAD_TIMEOUT_MS / 60_000} minutes; --gst-debug=GST_REGISTRY:5 shows where it hangs`;
    this.alarm.set(TELL_AFTER_MS, () => {
      log.info("waiting for GStreamer, which scans its plugins once after each change to them");
      this.alarm.set(LOAD_TIMEOUT_MS, () => giveUp(reason));
    });
  }

  /** It has loaded, or has gone. */
  readonly finish = (): void => {
    this.isOver = true;
    this.alarm.clear();
    this.end.resolve();
  };
}
