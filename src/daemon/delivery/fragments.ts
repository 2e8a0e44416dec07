import { LEAD_TRACK_ID, readFragment } from "../../common/api/live-mp4";
import { Alarm, type Clock } from "../../common/base/clock";
import { Waiters } from "../../common/base/waiters";
import { formatOf } from "../../common/rtp/caps";
import type { ConsumerCore, ConsumerListener, ConsumerSettings, Transport } from "../../common/rtp/consumer";
import { Fanout, replayBudget } from "../../common/rtp/fanout";
import { KEY_INTERVAL_MS } from "../../common/rtp/key-requests";
import type { Rings } from "./consumer";

/** A muxer's output as a ring, with a fragment for each part. Its viewers join and skip as those of a track do. */
export class FragmentRing implements Rings {
  private readonly fanout: Fanout;
  private readonly alarm: Alarm;
  private readonly keyFrames: Waiters;
  private pumping = false;

  constructor(
    private readonly clock: Clock,
    askForKeyFrame: () => void,
  ) {
    this.fanout = new Fanout(replayBudget(), askForKeyFrame);
    this.fanout.format = { ...formatOf("video/mp4"), keyed: true };
    this.alarm = new Alarm(clock);
    this.keyFrames = new Waiters(clock);
  }

  push(data: Uint8Array): void {
    const { trackId, isKey } = readFragment(data);
    const startsFrame = trackId === LEAD_TRACK_ID;
    const key = startsFrame && isKey;
    const { clock } = this;
    this.fanout.push({ data, sizes: [data.length], startsFrame, key, arrival: clock.now(), captureTime: 0 });
    if (key) this.keyFrames.wake();
    this.pump();
  }

  /** Where the last key frame is old, asks for another, and waits for as long as one can be hoped for. */
  async freshKeyFrame(): Promise<void> {
    const { ring, keyRequests } = this.fanout;
    const now = this.clock.now();
    const key = ring.at(ring.lastKey ?? -1);
    if (key && now - key.arrival > KEY_INTERVAL_MS) await this.keyFrames.next(keyRequests.request(now) - now);
  }

  open(settings: ConsumerSettings, transport: Transport, listener: ConsumerListener): ConsumerCore {
    return this.fanout.open(settings, transport, listener);
  }

  close(_track: number, consumer: ConsumerCore): void {
    this.fanout.close(consumer);
  }

  pump(): void {
    // A transport may unblock or close its consumer while it sends.
    if (this.pumping) return;
    this.pumping = true;
    const now = this.clock.now();
    this.alarm.set(this.fanout.pump(now) - now, () => this.pump());
    this.pumping = false;
  }

  dispose(): void {
    this.alarm.clear();
    this.keyFrames.wake();
  }
}
