import { Fanout, replayBudget } from "../../media/rtp/fanout";
import type { TapMessage } from "../../media/rtp/tap-messages";
import type { Clock } from "../../platform/base/clock";
import type { Stream } from "../streams/stream";
import type { Rings } from "./consumer";
import { Pump } from "./pump";

interface TappedTrack {
  fanout: Fanout;
  readers: number;
  generation: number;
}

/** The daemon's own rings of one stream. The worker fills each only while someone reads it. */
export class Tap implements Rings {
  private readonly tracks = new Map<number, TappedTrack>();
  private readonly budget = replayBudget();
  private readonly pumping: Pump;
  private generation = 0;

  constructor(
    clock: Clock,
    private readonly stream: Pick<Stream, "send" | "formatOf">,
  ) {
    this.pumping = new Pump(clock, (now) => this.send(now));
  }

  read(track: number): { fanout: Fanout } & Disposable {
    const tapped = this.tracks.getOrInsertComputed(track, () => ({
      fanout: new Fanout(this.budget, () => this.stream.send({ type: "keyframe", track })),
      readers: 0,
      generation: 0,
    }));
    tapped.fanout.format = this.stream.formatOf(track);
    if (++tapped.readers === 1) this.requestTrack(track, tapped);
    const release = (): void => {
      if (--tapped.readers > 0) return;
      this.tracks.delete(track);
      if (this.tracks.size === 0) this.pumping.stop();
      this.stream.send({ type: "tap", track, generation: 0 });
    };
    return { fanout: tapped.fanout, [Symbol.dispose]: release };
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
    this.pumping.run();
  }

  private send(now: number): number {
    let wake = Infinity;
    for (const [track, { fanout }] of this.tracks) {
      fanout.format = this.stream.formatOf(track);
      wake = Math.min(wake, fanout.pump(now));
    }
    return wake;
  }

  private requestTrack(track: number, tapped: TappedTrack): void {
    tapped.generation = ++this.generation;
    this.stream.send({ type: "tap", track, generation: tapped.generation });
  }
}
