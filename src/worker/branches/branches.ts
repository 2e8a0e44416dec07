import type { Pipeline } from "../../platform/gst/pipeline";
import type { PollSet } from "../../platform/libc/poll";
import type { Channel } from "../channel";
import { Branch } from "./branch";
import type { SideBranch } from "./graph";

/** The stream waits this long for its branches at the start, so that they miss no frame. */
const START_TIMEOUT_MS = 500;
const BUSY_INTERVAL_MS = 5;
const IDLE_INTERVAL_MS = 500;

/** A pipeline's side branches. It steps them, and tells the daemon what is wrong with them. */
export class Branches {
  readonly all: Branch[];
  private readonly descriptors: number[];
  private readonly told: (string | undefined)[] = [];
  private slots: number[] = [];
  private dueAt = 0;

  constructor(
    main: Pipeline,
    found: SideBranch[],
    private readonly channel: Channel,
  ) {
    this.all = found.map((branch) => new Branch(main, branch));
    this.descriptors = this.all.map(({ pipeline }) => pipeline.busDescriptor);
  }

  get needsEventLoop(): boolean {
    return this.all.length > 0 && this.all.some(({ needsEventLoop }) => needsEventLoop);
  }

  async start(): Promise<void> {
    const deadline = performance.now() + START_TIMEOUT_MS;
    for (this.step(); performance.now() < deadline; this.step()) {
      if (this.all.every(({ isChanging, isRunning }) => isRunning || !isChanging)) return;
      await Bun.sleep(1);
    }
  }

  /** Adds their buses to `polled`, and returns when they are due anyway. */
  watch(polled: PollSet): number {
    if (this.all.length === 0) return Infinity;
    this.slots = this.descriptors.map((descriptor) => polled.add(descriptor, "read"));
    return this.dueAt;
  }

  /** Call after the wait that `watch` prepared. */
  resume(polled: PollSet, now: number): void {
    if (this.all.length > 0 && (now >= this.dueAt || this.slots.some((slot) => polled.isReady(slot)))) this.step();
  }

  step(): void {
    const now = performance.now();
    for (const [index, branch] of this.all.entries()) {
      branch.step(now);
      if (branch.warning === this.told[index]) continue;
      this.told[index] = branch.warning;
      this.channel.report({ type: "warning", cause: `branch ${index + 1}`, message: branch.warning });
    }
    this.dueAt = now + (this.all.some(({ isChanging }) => isChanging) ? BUSY_INTERVAL_MS : IDLE_INTERVAL_MS);
  }
}
