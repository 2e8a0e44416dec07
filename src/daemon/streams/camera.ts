import { Refusal } from "../../common/base/refusal";
import type { Hub } from "../hub";

/** The switch that fleet software works: it acts on the default stream. */
export class Camera {
  initialized: boolean;

  constructor(private readonly hub: Hub) {
    this.initialized = hub.config.camera.autostart;
  }

  get streaming(): boolean {
    return this.hub.stream().state !== "disabled";
  }

  initialize(): void {
    this.initialized = true;
  }

  start(): void {
    this.requireInitialized();
    this.hub.stream().enable();
  }

  /** Resolves once the camera is free. */
  async stop(): Promise<void> {
    this.requireInitialized();
    await this.hub.switchOff(this.hub.stream());
  }

  private requireInitialized(): void {
    if (!this.initialized) throw new Refusal("conflict", "Camera not initialized");
  }
}
