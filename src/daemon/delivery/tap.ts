import { Alarm, type Clock } from "../../common/base/clock";
import type { TapMessage } from "../../common/channel/tap";
import type { ConsumerCore, ConsumerListener, ConsumerSettings, Transport } from "../../common/rtp/consumer";
import { Fanout, replayBudget } from "../../common/rtp/fanout";
import type { Stream } from "../streams/stream";

/** The daemon's own rings of one stream. The worker fills them only while someone reads. */
export class Tap {
  private readonly fanouts = new Map<number, Fanout>();
  private readonly readers = new Map<ConsumerCore, Fanout>();
  private readonly budget = replayBudget();
  private readonly alarm: Alarm;
  private generation = 0;
  private pumping = false;

  constructor(
    private readonly clock: Clock,
    private readonly stream: Pick<Stream, "send" | "formats">,
  ) {
    this.alarm = new Alarm(clock);
  }

  open(settings: ConsumerSettings, transport: Transport, listener: ConsumerListener): ConsumerCore {
    const fanout = this.fanoutOf(settings.track);
    const consumer = fanout.open(settings, transport, listener);
    this.readers.set(consumer, fanout);
    if (this.readers.size === 1) this.request();
    return consumer;
  }

  close(consumer: ConsumerCore): void {
    this.readers.get(consumer)?.close(consumer);
    if (!this.readers.delete(consumer) || this.readers.size > 0) return;
    this.fanouts.clear();
    this.alarm.clear();
    this.stream.send({ type: "tap", generation: 0 });
  }

  /** Asks the current worker for packets, if anyone reads them. */
  request(): void {
    if (this.readers.size > 0) this.stream.send({ type: "tap", generation: ++this.generation });
  }

  receive({ track, generation, part }: TapMessage): void {
    if (generation !== this.generation || this.readers.size === 0) return;
    this.fanoutOf(track).push(part);
    this.pump();
  }

  /** Lets the readers send. Call it after a consumer has been started or unblocked. */
  pump(): void {
    // A transport may start or close a consumer while it sends.
    if (this.pumping) return;
    this.pumping = true;
    try {
      const now = this.clock.now();
      let wake = Infinity;
      for (const [track, fanout] of this.fanouts) {
        fanout.format = this.stream.formats?.[track];
        wake = Math.min(wake, fanout.pump(now));
      }
      this.alarm.set(wake - now, () => this.pump());
    } finally {
      this.pumping = false;
    }
  }

  private fanoutOf(track: number): Fanout {
    const fanout =
      this.fanouts.get(track) ?? new Fanout(this.budget, () => this.stream.send({ type: "keyframe", track }));
    fanout.format = this.stream.formats?.[track];
    this.fanouts.set(track, fanout);
    return fanout;
  }
}
