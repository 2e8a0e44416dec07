/** Tells a command that was sent again, for want of its answer, from one that is meant again. */
import type { Clock } from "../../platform/base/clock";
import type { Header } from "./codec";
import { MAV_CMD, RESULT } from "./messages";

/** Ground stations try again after 0.5 to 3 s. */
const RETRY_WINDOW_MS = 5000;
/** A frame that came by two routes arrives twice within this time. */
const TWIN_WINDOW_MS = 1000;
const MAX_ENTRIES = 128;
/** MAV_COMP_ID_AUTOPILOT1 */
const AUTOPILOT_COMPONENT = 1;

export interface Command {
  from: Header;
  id: number;
  /** The first five, with 0 for NaN, which senders use for "not given". */
  params: [number, number, number, number, number];
  /** Counts a sender's retries, though MAVSDK and ArduPilot leave it at 0. */
  confirmation: number;
}

interface Entry {
  command: Command;
  result: Promise<number>;
  /** Infinity while it is in progress. */
  answeredAt: number;
}

export function isFromAutopilot({ from }: Command): boolean {
  return from.component === AUTOPILOT_COMPONENT;
}

/** A photo's sequence number, which no new command would have again. 0 for none. */
function numberOf({ id, params }: Command): number {
  return id === MAV_CMD.imageStartCapture ? Math.max(0, params[3]) : 0;
}

/** Remembers each sender's last command, and its numbered ones. A failed one is forgotten, and may be tried again. */
export class Repeats {
  private readonly last = new Map<string, Entry>();

  constructor(private readonly clock: Clock) {}

  once(command: Command, act: () => Promise<number>): Promise<number> {
    // Only a number tells a retry from a new command once another has come between, as in start, stop, start.
    // DO_DIGICAM_CONTROL undoes no other, and PX4's trigger sends it between a mission's command and its retry.
    const { from, id } = command;
    const key = [from.system, from.component, numberOf(command), id === MAV_CMD.digicamControl].join();
    const earlier = this.last.get(key);
    if (earlier && this.isRepeat(command, earlier)) {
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

  private isRepeat(command: Command, { command: earlier, answeredAt }: Entry): boolean {
    if (command.id !== earlier.id || command.params.join() !== earlier.params.join()) return false;
    const age = this.clock.now() - answeredAt;
    if (age < TWIN_WINDOW_MS && command.from.sequence === earlier.from.sequence) return true;
    // An autopilot's next trigger may come while the last photo is being written. PX4 counts its retries, and
    // ArduPilot makes none.
    if (age < 0 && !isFromAutopilot(command)) return true;
    return age < RETRY_WINDOW_MS && (numberOf(command) > 0 || command.confirmation > earlier.confirmation);
  }
}
