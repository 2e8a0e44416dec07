import { Alarm, type Clock } from "../../common/base/clock";
import type { Order } from "../../common/channel/messages";
import type { TapMessage } from "../../common/channel/tap";
import type { TrackFormat } from "../../common/rtp/caps";
import type { Cursor, Sink } from "../../common/rtp/cursor";
import { Fanout, replayBudget } from "../../common/rtp/fanout";

/** The daemon's own rings of one stream. The worker fills them only while someone reads. */
export class Tap {
  private readonly fanouts = new Map<number, Fanout>();
  private readonly readers = new Map<Cursor, Fanout>();
  private readonly budget = replayBudget();
  private readonly alarm: Alarm;
  private generation = 0;
  private pumping = false;

  constructor(
    private readonly clock: Clock,
    private readonly order: (order: Order) => void,
    private readonly formats: () => TrackFormat[] | undefined,
  ) {
    this.alarm = new Alarm(clock);
  }

  open(track: number, sink: Sink): Cursor {
    const fanout = this.fanoutOf(track);
    const cursor = fanout.open(sink);
    this.readers.set(cursor, fanout);
    if (this.readers.size === 1) this.request();
    return cursor;
  }

  close(cursor: Cursor): void {
    this.readers.get(cursor)?.close(cursor);
    if (!this.readers.delete(cursor) || this.readers.size > 0) return;
    this.fanouts.clear();
    this.alarm.clear();
    this.order({ type: "tap", generation: 0 });
  }

  /** Asks the current worker for packets, if anyone reads them. */
  request(): void {
    if (this.readers.size > 0) this.order({ type: "tap", generation: ++this.generation });
  }

  receive({ track, generation, part }: TapMessage): void {
    if (generation !== this.generation || this.readers.size === 0) return;
    this.fanoutOf(track).push(part);
    this.pump();
  }

  /** Lets the readers send. Call it after a cursor has been started or unblocked. */
  pump(): void {
    // A sink may start or close a cursor while it sends.
    if (this.pumping) return;
    this.pumping = true;
    try {
      const now = this.clock.now();
      let wake = Infinity;
      for (const [track, fanout] of this.fanouts) {
        fanout.format = this.formats()?.[track];
        wake = Math.min(wake, fanout.pump(now));
      }
      this.alarm.set(wake - now, () => this.pump());
    } finally {
      this.pumping = false;
    }
  }

  private fanoutOf(track: number): Fanout {
    const fanout = this.fanouts.get(track) ?? new Fanout(this.budget, () => this.order({ type: "keyframe", track }));
    fanout.format = this.formats()?.[track];
    this.fanouts.set(track, fanout);
    return fanout;
  }
}
