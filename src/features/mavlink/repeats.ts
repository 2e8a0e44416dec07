/** Tells a command that was sent again, for want of its answer, from one that is meant again. */
import type { Clock } from "../../platform/base/clock";
import type { Header } from "./codec";
import { RESULT } from "./messages";

/** Ground stations try again after 0.5 to 3 s. */
const RETRY_WINDOW_MS = 5000;
/** A frame that came by two routes arrives twice within this time. */
const TWIN_WINDOW_MS = 1000;
const MAX_ENTRIES = 128;

export interface Command {
  from: Header;
  id: number;
  /** The first four, with 0 for NaN, which senders use for "not given". */
  params: [number, number, number, number];
  /** Counts a sender's retries, though MAVSDK and ArduPilot leave it at 0. */
  confirmation: number;
}

interface Entry {
  command: Command;
  result: Promise<number>;
  /** Infinity while it is in progress. */
  answeredAt: number;
}

/** Remembers each sender's last command, and its last numbered one. A failed one is forgotten, and may be tried again. */
export class Repeats {
  private readonly last = new Map<string, Entry>();

  constructor(private readonly clock: Clock) {}

  /** `isNumbered` says that the parameters hold a sequence number, which no new command would have again. */
  once(command: Command, isNumbered: boolean, act: () => Promise<number>): Promise<number> {
    // Only a number tells a retry from a new command once another has come between, as in start, stop, start.
    const key = [command.from.system, command.from.component, isNumbered].join();
    const earlier = this.last.get(key);
    if (earlier && this.isRepeat(command, earlier, isNumbered)) {
      earlier.command = command;
      earlier.answeredAt = Math.max(earlier.answeredAt, this.clock.now());
      return earlier.result;
    }
    const entry: Entry = { command, result: act(), answeredAt: Infinity };
    const settle = (result: unknown): void => {
      entry.answeredAt = this.clock.now();
      if (result !== RESULT.accepted && this.last.get(key) === entry) this.last.delete(key);
    };
    entry.result.then(settle, settle);
    this.last.delete(key);
    this.last.set(key, entry);
    if (this.last.size > MAX_ENTRIES) this.last.delete(this.last.keys().next().value as string);
    return entry.result;
  }

  private isRepeat(command: Command, { command: earlier, answeredAt }: Entry, isNumbered: boolean): boolean {
    if (command.id !== earlier.id || command.params.join() !== earlier.params.join()) return false;
    const age = this.clock.now() - answeredAt;
    if (age < 0 || (age < TWIN_WINDOW_MS && command.from.sequence === earlier.from.sequence)) return true;
    return age < RETRY_WINDOW_MS && (isNumbered || command.confirmation > earlier.confirmation);
  }
}
