import type { Streams } from "../../core/streams/streams";
import { Refusal } from "../../platform/base/refusal";

/** Whether the camera commands have initialised the camera, and have enabled the default stream. */
export class Camera {
  constructor(
    private readonly streams: Streams,
    public initialized: boolean,
  ) {}

  get streaming(): boolean {
    return this.streams.get().state !== "disabled";
  }

  initialize(): void {
    this.initialized = true;
  }

  start(): void {
    this.requireInitialized();
    this.streams.get().enable();
  }

  /** Resolves once the camera is free. */
  async stop(): Promise<void> {
    this.requireInitialized();
    await this.streams.get().disable();
  }

  private requireInitialized(): void {
    if (!this.initialized) throw new Refusal("conflict", "Camera not initialized");
  }
}
