/** The endpoint service's commands. The socket is endpoint-server.ts's. */

import { type DeviceApi, Unreachable } from "../../../client/api";
import { messageOf, UserError } from "../../../platform/base/errors";
import { redact } from "../../../platform/base/redact";
import { Playback } from "./playback";
import type { EndpointReply } from "./protocol";

/** The camera's events do not tell whether it is initialized, so it is asked, and only while someone watches. */
const POLL_INTERVAL_MS = 1000;

type Watcher = (change: EndpointReply) => void;

const ok = (message: string, more: Partial<EndpointReply> = {}): EndpointReply => ({ status: "OK", message, ...more });

export class Endpoint {
  private readonly playback: Playback;
  /** With the message that each had last. */
  private readonly watchers = new Map<Watcher, string>();
  private camera: EndpointReply["camera"];
  private poller: Timer | undefined;
  private polls = { begun: 0, shown: 0 };

  constructor(
    private readonly api: DeviceApi,
    sink: string | undefined,
  ) {
    this.playback = new Playback(api, sink, () => this.publish());
  }

  async execute(command: unknown): Promise<EndpointReply> {
    try {
      return await this.perform(command);
    } catch (error) {
      const reason = redact(messageOf(error));
      if (error instanceof Unreachable) return { status: "ERROR", message: `Camera unreachable: ${reason}` };
      if (error instanceof UserError) return { status: "ERROR", message: reason };
      return { status: "ERROR", message: "Error processing request", error: reason };
    }
  }

  /** Reports the state now and at each change. Returns the function that ends this. */
  watch(watcher: Watcher): () => void {
    this.watchers.set(watcher, "");
    this.poller ??= setInterval(() => this.poll(), POLL_INTERVAL_MS);
    void this.poll();
    return () => {
      this.watchers.delete(watcher);
      if (this.watchers.size > 0) return;
      clearInterval(this.poller);
      this.poller = this.camera = undefined;
    };
  }

  async close(): Promise<void> {
    await this.playback.stop();
  }

  private async perform(command: unknown): Promise<EndpointReply> {
    switch (command) {
      case "init":
        return ok((await this.operate("INIT")).message);
      case "enable": {
        const { message, stream_url } = await this.operate("START_STREAM");
        return ok(stream_url ? `${message}: ${stream_url}` : message, { stream_url });
      }
      case "disable": {
        const { message } = await this.operate("STOP_STREAM");
        await this.playback.stop();
        return ok(message);
      }
      case "status": {
        const { camera_status, streaming } = await this.api.camera("STATUS");
        const text = `{"camera_status": ${JSON.stringify(camera_status)}, "streaming": ${streaming === "true"}}`;
        return ok(text, this.playback.summary);
      }
      case "play": {
        const url = await this.playback.play();
        return ok(`Playing ${url}`, { stream_url: url });
      }
      case "stop":
        return ok((await this.playback.stop()) ? "Playback stopped" : "Nothing was playing");
      default:
        return { status: "ERROR", message: "Unknown command" };
    }
  }

  private async operate(command: "INIT" | "START_STREAM" | "STOP_STREAM"): ReturnType<DeviceApi["camera"]> {
    const reply = await this.api.camera(command);
    await this.poll();
    return reply;
  }

  private async poll(): Promise<void> {
    if (this.watchers.size === 0) return;
    const number = ++this.polls.begun;
    const camera = await this.api.camera("STATUS").then(
      ({ camera_status, streaming }) =>
        camera_status !== "active" ? "uninitialized" : streaming === "true" ? "streaming" : "disabled",
      (error) => (error instanceof Unreachable ? "unreachable" : "refusing"),
    );
    // A slow answer must not undo a later one.
    if (number < this.polls.shown || this.watchers.size === 0) return;
    this.polls.shown = number;
    this.camera = camera;
    this.publish();
  }

  private publish(): void {
    if (!this.camera) return;
    const { playback, reason } = this.playback.summary;
    const message = `camera ${this.camera}, playback ${playback}${reason ? `: ${reason}` : ""}`;
    for (const [watcher, last] of this.watchers) {
      if (last === message) continue;
      this.watchers.set(watcher, message);
      watcher(ok(message, { camera: this.camera, playback, reason }));
    }
  }
}
