import { readdirSync } from "node:fs";
import type { Clock } from "../../platform/base/clock";
import { systemText } from "../../platform/base/system-text";
import { HEARTBEAT_INTERVAL_MS } from "../../platform/process/output-messages";
import type { OutputHandle } from "../../platform/process/shared-child";

/** A recorder reports each second. One that says nothing for this long is in trouble. */
const MAX_SILENCE_MS = 3000;
/** It is hung once the disk has passed this many tests in a row, a second apart, while it stays silent. */
const TESTS_BEFORE_VERDICT = 3;

export const HUNG = "its recorder stopped responding, and was replaced";

/** State D, in proc_pid_stat(5). */
function hasThreadInDiskWait(pid: number): boolean {
  try {
    const threads = `/proc/${pid}/task`;
    return readdirSync(threads).some((thread) => /\) D [^)]*$/.test(systemText(`${threads}/${thread}/stat`)));
  } catch {
    // It has just ended.
    return false;
  }
}

/** Tells a stream's recorder that waits for its disk from one that hangs, and closes the second. */
export class RecorderWatch {
  /** Nothing while it loads GStreamer, which has a deadline of its own, and once it has gone. */
  private heardAt: number | undefined;
  private testBeganAt: number | undefined;
  private passedTests = 0;

  constructor(
    private readonly output: OutputHandle<never>,
    /** Settles once the disk has taken or refused a small file. */
    private readonly testDisk: () => Promise<unknown>,
    private readonly clock: Clock,
    private readonly isInDiskWait: (pid: number) => boolean = hasThreadInDiskWait,
  ) {}

  /** Why it writes nothing, as far as that is known. */
  get trouble(): string | undefined {
    if (!this.isSilent) return undefined;
    const isTestOverdue = this.clock.now() - (this.testBeganAt ?? Infinity) > MAX_SILENCE_MS / 4;
    return isTestOverdue || this.isWaitingForDisk ? "the disk does not answer" : "its recorder does not answer";
  }

  hear(): void {
    this.heardAt = this.clock.now();
    this.passedTests = 0;
  }

  /** The recorder has gone. */
  end(): void {
    this.heardAt = undefined;
  }

  /** Call about once a second. */
  async check(): Promise<void> {
    if (!this.isSilent || this.testBeganAt !== undefined) return;
    this.testBeganAt = this.clock.now();
    await this.testDisk().catch(() => undefined);
    const wasPrompt = this.clock.now() - this.testBeganAt < MAX_SILENCE_MS / 4;
    this.testBeganAt = undefined;
    this.passedTests = wasPrompt && this.isSilent && !this.isWaitingForDisk ? this.passedTests + 1 : 0;
    if (this.passedTests >= TESTS_BEFORE_VERDICT) this.output.close(HUNG);
  }

  /**
   * A waiting thread explains nothing if the child's loop is silent too, since that never waits for a disk. While other
   * streams are being written, the thread may be theirs.
   */
  private get isWaitingForDisk(): boolean {
    const { loopMs, outputsMs } = this.output.silence();
    return loopMs < 2 * HEARTBEAT_INTERVAL_MS && outputsMs > MAX_SILENCE_MS && this.isInDiskWait(this.output.pid);
  }

  private get isSilent(): boolean {
    return this.clock.now() - (this.heardAt ?? Infinity) > MAX_SILENCE_MS;
  }
}
