import type { Stream } from "../../core/streams/stream";
import { Alarm, type Clock } from "../../platform/base/clock";
import { close, sharedMemory } from "../../platform/libc/descriptors";
import type { SpoolAddress } from "../../worker/protocol/messages";
import { MAX_DROPOUT_MS, readSpoolHeader, SPOOL_HEADER_BYTES } from "../../worker/protocol/spool";
import type { RecorderInput } from "./messages";

/** Of workers that came and went within one pre-roll. */
const MAX_EARLIER = 16;

/** A file in the daemon's memory, which a worker fills. */
class Spool implements SpoolAddress {
  readonly name = `pre-roll-${crypto.randomUUID()}`;
  private readonly descriptor = sharedMemory(this.name, SPOOL_HEADER_BYTES);
  readonly path = `/proc/${process.pid}/fd/${this.descriptor}`;

  contents(): { footageMs: number; lastTime: number } {
    return readSpoolHeader(this.descriptor);
  }

  close(): void {
    close(this.descriptor);
  }
}

/** One worker's copy of its pre-roll. */
interface Copy {
  spool: Spool;
  /** Known once that worker has played. */
  format?: Pick<RecorderInput, "caps" | "reordered">;
  /** It is closed when the last lets go. */
  holders: number;
  /** Those that have been given it. */
  readers: WeakSet<object>;
}

/** The part of a pre-roll that earlier workers captured. Dispose of it once it has been read. */
export interface EarlierFootage extends Disposable {
  /** The oldest first. */
  inputs: RecorderInput[];
  /** A failure lies between it and what the present worker has. */
  endsInFailure: boolean;
}

function release(copy: Copy): void {
  if (--copy.holders === 0) copy.spool.close();
}

/** Keeps one stream running, has its worker hold the pre-roll, and keeps that when the worker goes. */
export class PreRoll {
  private current: Copy | undefined;
  /** The newest first. */
  private earlier: Copy[] = [];
  private hasFailed = false;
  private readonly tidying: Alarm;
  private readonly cleanUps: (() => void)[];

  constructor(
    private readonly stream: Stream,
    private milliseconds: number,
    private readonly context: { clock: Clock },
  ) {
    this.tidying = new Alarm(context.clock);
    this.cleanUps = [
      stream.workerStarted.on(() => this.tellWorker()),
      stream.reported.on(({ type }) => (type === "playing" ? this.noteFormat() : undefined)),
      stream.workerEnded.on(() => this.retireCurrent()),
      stream.changed.on(() => this.followState()),
      stream.keepRunning(),
    ];
    this.tellWorker();
    if (stream.state === "playing") this.noteFormat();
  }

  resize(milliseconds: number): void {
    this.milliseconds = milliseconds;
    this.tellWorker();
  }

  /** What the present worker lacks of the pre-roll. No reader is given a part twice. */
  earlierFootage(reader: object): EarlierFootage {
    const parts = this.neededParts()
      .filter(({ copy }) => !copy.readers.has(reader))
      .reverse();
    for (const { copy } of parts) {
      copy.holders++;
      copy.readers.add(reader);
    }
    return {
      inputs: parts.flatMap(({ copy: { format, spool }, since }) =>
        format ? { ...format, spool: { path: spool.path, since } } : [],
      ),
      endsInFailure: parts.length > 0 && this.hasFailed,
      [Symbol.dispose]() {
        for (const { copy } of parts) release(copy);
      },
    };
  }

  close(): void {
    for (const cleanUp of this.cleanUps) cleanUp();
    this.stream.send({ type: "preRoll", milliseconds: 0 });
    this.retireCurrent();
    this.keepOnly([]);
  }

  private tellWorker(): void {
    const { stream, milliseconds } = this;
    this.current ??= { spool: new Spool(), holders: 1, readers: new WeakSet() };
    const { path, name } = this.current.spool;
    stream.send({ type: "preRoll", milliseconds, spool: { path, name } });
  }

  private noteFormat(): void {
    const { formats, reordered } = this.stream;
    if (this.current && formats) this.current.format = { caps: formats.map(({ caps }) => caps), reordered };
  }

  private retireCurrent(): void {
    const { current } = this;
    this.current = undefined;
    if (current?.format) this.earlier.unshift(current);
    else if (current) release(current);
    this.tidy();
  }

  private followState(): void {
    const { state } = this.stream;
    if (state === "retrying" && this.earlier.length > 0) this.hasFailed = true;
    // A camera that was switched off on purpose has not dropped out.
    if (state === "disabled") this.keepOnly([]);
  }

  /** The newest first. */
  private neededParts(): { copy: Copy; since: number }[] {
    const oldest = this.context.clock.bootTime() - MAX_DROPOUT_MS;
    let lackingMs = this.milliseconds - (this.current?.spool.contents().footageMs ?? 0);
    return this.earlier.slice(0, MAX_EARLIER).flatMap((copy) => {
      const { footageMs, lastTime } = copy.spool.contents();
      if (lackingMs <= 0 || footageMs === 0 || lastTime < oldest) return [];
      const since = lackingMs < footageMs ? lastTime - lackingMs : 0;
      lackingMs -= footageMs;
      return { copy, since };
    });
  }

  private tidy(): void {
    this.keepOnly(this.neededParts().map(({ copy }) => copy));
  }

  private keepOnly(copies: Copy[]): void {
    for (const copy of this.earlier) if (!copies.includes(copy)) release(copy);
    this.earlier = copies;
    this.hasFailed &&= copies.length > 0;
    this.tidying.set(copies.length > 0 ? 1000 : Infinity, () => this.tidy());
  }
}
