import { Alarm, type Clock } from "../../common/base/clock";
import type { TapMessage } from "../../common/channel/tap";
import type { ConsumerCore, ConsumerListener, ConsumerSettings, Transport } from "../../common/rtp/consumer";
import { Fanout, replayBudget } from "../../common/rtp/fanout";
import type { Stream } from "../streams/stream";

interface TappedTrack {
  fanout: Fanout;
  readers: Set<ConsumerCore>;
  generation: number;
}

/** The daemon's own rings of one stream. The worker fills each only while someone reads it. */
export class Tap {
  private readonly tracks = new Map<number, TappedTrack>();
  private readonly budget = replayBudget();
  private readonly alarm: Alarm;
  private generation = 0;
  private pumping = false;

  constructor(
    private readonly clock: Clock,
    private readonly stream: Pick<Stream, "send" | "formatOf">,
  ) {
    this.alarm = new Alarm(clock);
  }

  open(settings: ConsumerSettings, transport: Transport, listener: ConsumerListener): ConsumerCore {
    const { track } = settings;
    const tapped = this.tracks.getOrInsertComputed(track, () => ({
      fanout: new Fanout(this.budget, () => this.stream.send({ type: "keyframe", track })),
      readers: new Set(),
      generation: 0,
    }));
    tapped.fanout.format = this.stream.formatOf(track);
    const consumer = tapped.fanout.open(settings, transport, listener);
    tapped.readers.add(consumer);
    if (tapped.readers.size === 1) this.requestTrack(track, tapped);
    return consumer;
  }

  close(track: number, consumer: ConsumerCore): void {
    const tapped = this.tracks.get(track);
    if (!tapped?.readers.delete(consumer)) return;
    tapped.fanout.close(consumer);
    if (tapped.readers.size > 0) return;
    this.tracks.delete(track);
    if (this.tracks.size === 0) this.alarm.clear();
    this.stream.send({ type: "tap", track, generation: 0 });
  }

  /** Asks a new worker for the tracks that are read. */
  request(): void {
    for (const [track, tapped] of this.tracks) this.requestTrack(track, tapped);
  }

  receive({ track, generation, part }: TapMessage): void {
    const tapped = this.tracks.get(track);
    if (tapped?.generation !== generation) return;
    tapped.fanout.push(part);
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
      for (const [track, { fanout }] of this.tracks) {
        fanout.format = this.stream.formatOf(track);
        wake = Math.min(wake, fanout.pump(now));
      }
      this.alarm.set(wake - now, () => this.pump());
    } finally {
      this.pumping = false;
    }
  }

  private requestTrack(track: number, tapped: TappedTrack): void {
    tapped.generation = ++this.generation;
    this.stream.send({ type: "tap", track, generation: tapped.generation });
  }
}
