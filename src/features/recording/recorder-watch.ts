import type { Recorder } from "../../core/engine/engine";
import type { Clock } from "../../platform/base/clock";

/** A recorder reports each second. One that says nothing for this long is in trouble. */
const MAX_SILENCE_MS = 3000;
/** It is hung once the disk has passed this many tests in a row, a second apart, while it stays silent. */
const TESTS_BEFORE_VERDICT = 3;

/** Tells a recorder that waits for its disk from one that hangs, and kills the second. */
export class RecorderWatch {
  /** Nothing while it loads GStreamer, which has a deadline of its own, and once it has gone. */
  private heardAt: number | undefined;
  private testBeganAt: number | undefined;
  private passedTests = 0;

  constructor(
    private readonly recorder: Recorder,
    /** Settles once the disk has taken or refused a small file. */
    private readonly testDisk: () => Promise<unknown>,
    private readonly clock: Clock,
  ) {}

  /** Why it writes nothing, as far as that is known. */
  get trouble(): string | undefined {
    if (!this.isSilent) return undefined;
    const isTestOverdue = this.clock.now() - (this.testBeganAt ?? Infinity) > MAX_SILENCE_MS / 4;
    return isTestOverdue || this.recorder.isWaitingForDisk
      ? "the disk does not answer"
      : "its recorder does not answer";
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
    this.passedTests = wasPrompt && this.isSilent && !this.recorder.isWaitingForDisk ? this.passedTests + 1 : 0;
    if (this.passedTests >= TESTS_BEFORE_VERDICT)
      this.recorder.kill("its recorder stopped responding, and was replaced");
  }

  private get isSilent(): boolean {
    return this.clock.now() - (this.heardAt ?? Infinity) > MAX_SILENCE_MS;
  }
}
