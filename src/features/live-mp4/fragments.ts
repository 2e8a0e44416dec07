import { LEAD_TRACK_ID, readFragment } from "../../api/live-mp4";
import type { Rings } from "../../core/delivery/consumer";
import { Pump } from "../../core/delivery/pump";
import { formatOf } from "../../media/rtp/caps";
import { Fanout, replayBudget } from "../../media/rtp/fanout";
import { KEY_INTERVAL_MS } from "../../media/rtp/key-requests";
import type { Part } from "../../media/rtp/ring";
import type { Clock } from "../../platform/base/clock";
import { Waiters } from "../../platform/base/waiters";

/** A fragment outlives the frequent collections of young objects, and a full one comes only every 15 s or so. */
function free({ data }: Part): void {
  (data.buffer as ArrayBuffer).transfer(0);
}

/** A muxer's output as a ring, with a fragment for each part. Its viewers join and skip as those of a track do. */
export class FragmentRing implements Rings {
  private readonly fanout: Fanout;
  private readonly pumping: Pump;
  private readonly keyFrames: Waiters;

  constructor(
    private readonly clock: Clock,
    askForKeyFrame: () => void,
  ) {
    this.fanout = new Fanout(replayBudget(), askForKeyFrame, free);
    this.fanout.format = { ...formatOf("video/mp4"), keyed: true };
    this.pumping = new Pump(clock, (now) => this.fanout.pump(now));
    this.keyFrames = new Waiters(clock);
  }

  /** The ring takes over the whole of the memory that `data` lies in, and frees it. */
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

  read(): { fanout: Fanout } & Disposable {
    return { fanout: this.fanout, [Symbol.dispose]: () => undefined };
  }

  pump(): void {
    this.pumping.run();
  }

  dispose(): void {
    this.pumping.stop();
    this.keyFrames.wake();
  }
}
