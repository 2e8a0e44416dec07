/** Follows what is wanted and what the device says, and has a connection while there is something to play. */
import { computed, type ReadonlySignal, signal, untracked } from "@preact/signals";
import type { DataMessage } from "../../api/data";
import { type Device, type Failure, findStream } from "../base/device";
import { every, follow, onAbort } from "../base/lifetime";
import { type FrameFacts, unload } from "../base/video";
import { Connection, type Screen } from "./connection";
import type { ControlDetail } from "./data-link";
import { detailOf, type PlayerState, type StateDetail } from "./state";
import type { Target } from "./transport";

/** The state is also told this often while it stays the same, so that its age is current. */
const REPORT_INTERVAL_MS = 1000;

/** With no `stream`, the device's default one. */
export type Wanted = Pick<Target, "device" | "rendition" | "delay"> & { stream: string | undefined };

export interface PlayerListener {
  state(detail: StateDetail): void;
  /** `captureTime` is in milliseconds since 1970. */
  frame?(captureTime: number | undefined, data: Map<string, DataMessage>): void;
  /** A player whose listener has this gets the device's data, if that has any. */
  control?(detail: ControlDetail): void;
}

interface Plan {
  target?: Target;
  /** A new connection is made when this changes. */
  key?: string;
  /** What the device says against a picture. */
  obstacle?: Failure;
}

function planFor(wanted: Wanted, wantsData: boolean): Plan {
  const state = wanted.device.state.value;
  if (state.kind === "refused") {
    if (state.permissions.view === "token") {
      return { obstacle: { code: "unauthorized", message: "No picture: the device needs its view token" } };
    }
    return { obstacle: { code: "forbidden", message: "No picture: the device does not let this page watch" } };
  }
  const offline = state.kind === "offline" && { ...state.failure, message: `No picture: ${state.failure.message}` };
  if (!state.status) return { obstacle: offline || undefined };
  const stream = findStream(state.status, wanted.stream, wanted.rendition);
  if ("code" in stream) return { obstacle: offline || stream };
  if (stream.state === "disabled") {
    return { obstacle: offline || { code: "disabled", message: "The camera is switched off." } };
  }
  const hasData = wantsData && !!state.status.data;
  const target = { ...wanted, stream: stream.name, webrtcPort: state.status.webrtc_port, hasData };
  const key = JSON.stringify([
    stream.name,
    stream.pipeline,
    target.webrtcPort,
    target.rendition,
    target.delay,
    hasData,
  ]);
  const failing = stream.state === "retrying" && { code: "unavailable", message: `No picture: ${stream.error}` };
  return { target, key, obstacle: offline || failing || undefined };
}

export class Player {
  readonly state: ReadonlySignal<PlayerState>;
  /** What the connection last reported. */
  private readonly reported = signal<PlayerState>({ kind: "idle" });
  private connection: Connection | undefined;
  private lastFrame: { captureTime: number | undefined; device: Device } | undefined;

  /** `wanted` may read signals. While it gives nothing, the player is idle. */
  constructor(
    private readonly screen: Screen,
    wanted: () => Wanted | Failure | undefined,
    private readonly listener: PlayerListener,
    until: AbortSignal,
  ) {
    const plan = computed((): Plan | undefined => {
      const now = wanted();
      return now && ("code" in now ? { obstacle: now } : planFor(now, listener.control !== undefined));
    });
    const isIdle = computed(() => plan.value === undefined);
    const key = computed(() => plan.value?.key);
    const device = computed((): Device | undefined => plan.value?.target?.device);
    const isHalted = computed(() => ["paused", "dropped"].includes(this.reported.value.kind));

    this.state = computed((): PlayerState => {
      const reported = this.reported.value;
      const obstacle = plan.value?.obstacle;
      if (isIdle.value && reported.kind !== "dropped") return { kind: "idle" };
      // The status may be a second old, and frames that come prove it wrong.
      if (!obstacle || isHalted.value || reported.kind === "live") return reported;
      return reported.kind === "frozen" ? { ...reported, message: obstacle.message } : { kind: "failed", ...obstacle };
    });
    follow(until, () => {
      if (!isIdle.value) return;
      unload(screen.video);
      // A phone pauses the video of a tab that is left, and coming back should not take a tap.
      if (this.reported.peek().kind === "paused") this.reported.value = { kind: "idle" };
    });
    follow(until, () => {
      if (isHalted.value) return;
      this.reported.value = { kind: "connecting" };
      const target = key.value && device.value && plan.peek()?.target;
      return target ? untracked(() => this.connect(target)) : undefined;
    });
    follow(until, () => this.tell(this.state.value));
    every(REPORT_INTERVAL_MS, until, () => this.tell(this.state.peek()));
    // The browser's own controls, as in picture-in-picture, resume it too.
    screen.video.addEventListener("play", () => this.reported.peek().kind === "paused" && this.resume(), {
      signal: until,
    });
    onAbort(until, () => unload(screen.video));
  }

  /** Ends a pause or a drop. Call it from a click, since only then does every browser let the video start. */
  resume(): void {
    if (!["paused", "dropped"].includes(this.reported.peek().kind)) return;
    this.screen.video.play().catch(() => undefined);
    this.reported.value = { kind: "connecting" };
  }

  /** In milliseconds since 1970. */
  captureTimeOf(frame: FrameFacts): number | undefined {
    return this.connection?.shown?.transport.captureTimeOf(frame);
  }

  /** Whether the command has left. */
  send(topic: string, data: unknown): boolean {
    return this.connection?.data?.send(topic, data, this.lastFrame?.captureTime) ?? false;
  }

  /** Returns the function that closes the connection. */
  private connect(target: Target): () => void {
    const lifetime = new AbortController();
    const state = (reported: PlayerState): void => {
      // A transport that has just begun has replaced the last frame, and tells the time of its next.
      if (reported.kind === "live" && this.reported.peek().kind !== "frozen") this.lastFrame = undefined;
      this.reported.value = reported;
    };
    const frame = (captureTime: number | undefined): void => {
      this.lastFrame = { captureTime, device: target.device };
      const data = captureTime === undefined ? undefined : this.connection?.data?.topics.at(captureTime);
      this.listener.frame?.(captureTime, data ?? new Map());
    };
    const control = (detail: ControlDetail): void => this.listener.control?.(detail);
    this.connection = new Connection(target, this.screen, { state, frame, control }, lifetime.signal);
    return () => lifetime.abort();
  }

  private tell(state: PlayerState): void {
    const { captureTime, device } = this.lastFrame ?? {};
    const now = device?.now();
    const ageMs = now && captureTime ? Math.max(0, Math.round(now - captureTime)) : null;
    untracked(() => this.listener.state(detailOf(state, ageMs)));
  }
}
