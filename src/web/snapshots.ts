import { request, streamPath } from "./api";

const INTERVAL_MS = 1000;

/** Keeps an image current with one snapshot after another. */
export class Snapshots {
  private running: AbortController | undefined;

  constructor(
    private readonly stream: string,
    private readonly image: HTMLImageElement,
    /** Called after each attempt, with the error if it failed. */
    private readonly onResult: (error?: unknown) => void,
  ) {}

  get isRunning(): boolean {
    return this.running !== undefined;
  }

  start(): void {
    if (this.running) return;
    this.running = new AbortController();
    void this.run(this.running.signal);
  }

  stop(): void {
    this.running?.abort();
    this.running = undefined;
  }

  private async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        // Each one costs the device a decode, which a hidden tab is not worth.
        if (!document.hidden) await this.fetchOne(signal);
      } catch (error) {
        if (!signal.aborted) this.onResult(error);
      }
      await new Promise((resolve) => setTimeout(resolve, INTERVAL_MS));
    }
  }

  private async fetchOne(signal: AbortSignal): Promise<void> {
    const jpeg = await (await request(streamPath(this.stream, "snapshot.jpg"))).blob();
    if (signal.aborted) return;
    URL.revokeObjectURL(this.image.src);
    this.image.src = URL.createObjectURL(jpeg);
    this.onResult();
  }
}
