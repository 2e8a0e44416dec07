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

  start(rendition: string): void {
    if (this.running) return;
    this.running = new AbortController();
    void this.run(rendition, this.running.signal);
  }

  stop(): void {
    this.running?.abort();
    this.running = undefined;
  }

  private async run(rendition: string, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await this.fetchOne(rendition, signal);
      } catch (error) {
        if (!signal.aborted) this.onResult(error);
      }
      await new Promise((resolve) => setTimeout(resolve, INTERVAL_MS));
    }
  }

  private async fetchOne(rendition: string, signal: AbortSignal): Promise<void> {
    const path = streamPath(this.stream, `snapshot.jpg?${new URLSearchParams({ rendition })}`);
    const jpeg = await (await request(path)).blob();
    if (signal.aborted) return;
    URL.revokeObjectURL(this.image.src);
    this.image.src = URL.createObjectURL(jpeg);
    this.onResult();
  }
}
