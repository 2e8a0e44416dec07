import { threadCpuTime } from "../libc/time";
import { Emitter } from "./emitter";

const WINDOW_MS = 250;
/** Of what earlier windows measured, this much still counts in the next. */
const MEMORY = 0.75;
/** With less of a core than this, waking up is most of the cost, which so says nothing of a further viewer's. */
const TELLING_SHARE = 0.15;
/** Packets that have waited this long for the thread are late. A viewer skips frames only at 500 ms. */
export const LATE_MS = 150;

export interface Load {
  /** Nothing while the thread has too little to do to tell. */
  cpuMsPerByte: number | undefined;
  /** It was late for most of the window. */
  isBehind: boolean;
  /** Most of a track's viewers wait for a key frame after skipping, so the thread has less to do than it will have. */
  isSkipping: boolean;
}

/** What sending costs a thread. */
export class LoadMeter {
  /** For each window that tells something, and for one more. */
  readonly sampled = new Emitter<[Load]>();
  private began = { at: 0, cpuMs: 0 };
  private window = { since: 0, lateMs: 0, isSkipping: false };
  private readonly recent = { cpuMs: 0, bytes: 0, elapsedMs: WINDOW_MS / (1 - MEMORY) };
  private wasTelling = false;

  constructor(private readonly clocks = { now: () => performance.now(), cpuMs: threadCpuTime }) {}

  begin(): void {
    this.began = { at: this.clocks.now(), cpuMs: this.clocks.cpuMs() };
  }

  /** Without `bytes`, that work is no measure of what a byte costs. */
  end(bytes: number | undefined, isLate: boolean, isSkipping = false): void {
    const { began, window, recent } = this;
    const now = this.clocks.now();
    // What arrives during a long round waits that long, though it is not stamped until the next.
    if (isLate || now - began.at > LATE_MS) window.lateMs += now - began.at;
    window.isSkipping ||= isSkipping;
    if (bytes) {
      recent.cpuMs += this.clocks.cpuMs() - began.cpuMs;
      recent.bytes += bytes;
    }
    const elapsedMs = now - window.since;
    if (elapsedMs < WINDOW_MS) return;
    recent.elapsedMs += Math.min(elapsedMs, 4 * WINDOW_MS);
    const cpuMsPerByte = recent.cpuMs >= TELLING_SHARE * recent.elapsedMs ? recent.cpuMs / recent.bytes : undefined;
    const isBehind = window.lateMs >= elapsedMs / 2;
    const isTelling = cpuMsPerByte !== undefined || isBehind || window.isSkipping;
    if (isTelling || this.wasTelling) this.sampled.emit({ cpuMsPerByte, isBehind, isSkipping: window.isSkipping });
    this.wasTelling = isTelling;
    this.window = { since: now, lateMs: 0, isSkipping: false };
    for (const key of ["cpuMs", "bytes", "elapsedMs"] as const) recent[key] *= MEMORY;
  }
}

/** What this process spends on sending to viewers. Each has one thread for that. */
export const sendingLoad = new LoadMeter();
