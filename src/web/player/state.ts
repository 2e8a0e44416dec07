/** What a player is doing, and how its `state` event says that. It has no I/O. */
import type { DataMessage } from "../../api/data";
import type { Failure } from "../base/device";

export interface Media {
  transport: "webrtc" | "mp4";
  hasVideo: boolean;
  hasAudio: boolean;
  /** Why it is not WebRTC. */
  fallbackReason?: string;
}

export type PlayerState =
  | { kind: "idle" }
  | { kind: "connecting"; isAgain?: boolean }
  | { kind: "live"; media: Media }
  | { kind: "frozen"; media: Media; message: string }
  | { kind: "snapshots"; fallbackReason: string }
  | { kind: "paused"; isBlocked: boolean }
  | { kind: "dropped" }
  | ({ kind: "failed" } & Failure);

/** The `detail` of a `state` event. */
export interface StateDetail {
  state: PlayerState["kind"];
  transport: Media["transport"] | "snapshots" | null;
  /** Since the latest frame on the screen was captured. */
  age_ms: number | null;
  code: string | null;
  message: string | null;
  fallback_reason: string | null;
  has_audio: boolean;
}

/** Why the picture is not live. Nothing if it is. */
export function troubleOf(state: PlayerState): string | undefined {
  switch (state.kind) {
    case "live":
    case "snapshots":
      return undefined;
    case "idle":
      return "Connecting…";
    case "connecting":
      return state.isAgain ? "Reconnecting…" : "Connecting…";
    case "paused":
      return state.isBlocked ? "This browser does not start video by itself." : "Paused.";
    case "dropped":
      return "An operator has dropped this viewer.";
    default:
      return state.message;
  }
}

/** The label of the button that a player in this state waits for. */
export function actionOf({ kind }: PlayerState): "Play" | "Watch" | undefined {
  return kind === "paused" ? "Play" : kind === "dropped" ? "Watch" : undefined;
}

export function detailOf(state: PlayerState, ageMs: number | null): StateDetail {
  const media = "media" in state ? state.media : undefined;
  return {
    state: state.kind,
    transport: state.kind === "snapshots" ? "snapshots" : (media?.transport ?? null),
    age_ms: ageMs,
    code: state.kind === "failed" ? state.code : null,
    message: state.kind === "idle" ? null : (troubleOf(state) ?? null),
    fallback_reason: (state.kind === "snapshots" ? state : media)?.fallbackReason ?? null,
    has_audio: media?.hasAudio ?? false,
  };
}

/** The `detail` of a `frame` event. */
export interface FrameDetail {
  capture_time: string | null;
  /** By topic, the latest as of that frame. */
  data: Record<string, unknown>;
  /** By topic, how long before the frame's capture that was. It is left out while there is no data. */
  data_age_ms?: Record<string, number>;
}

export function frameDetailOf(time: number | undefined, latest: Map<string, DataMessage>): FrameDetail {
  const byTopic = <Value>(of: (message: DataMessage) => Value): Record<string, Value> =>
    Object.fromEntries(Array.from(latest, ([topic, message]) => [topic, of(message)]));
  return {
    capture_time: time === undefined ? null : new Date(Math.round(time)).toISOString(),
    data: byTopic(({ data }) => data),
    ...(latest.size > 0 && { data_age_ms: byTopic((message) => Math.max(0, Math.round((time ?? 0) - message.time))) }),
  };
}
