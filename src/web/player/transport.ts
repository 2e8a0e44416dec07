/** What the ways of getting video have in common. */
import type { Delay } from "../../api/constants";
import type { Device, Failure } from "../base/device";
import type { FrameFacts } from "../base/video";
import type { Media } from "./state";

const MAX_OWN_SESSIONS = 256;

export interface Target {
  device: Device;
  stream: string;
  rendition: string;
  /** `lowest`: WebRTC has no playout delay, and an MP4 is not played further back after stalls. */
  delay: Delay;
  /** Null where WebRTC is off. */
  webrtcPort: number | null;
  hasData: boolean;
}

/** One session with the device. */
export interface Transport {
  /** Its id, once the device has answered. */
  readonly session: number | undefined;
  readonly media: Media;
  /** Where messages can come the same way as the video. */
  readonly channel?: RTCDataChannel | undefined;
  /** It changes while media arrives. That stands in for frame callbacks where there are none. */
  readonly progress: number;
  /** Resolves once it is closed. The code is `ended` if it has played, and a new session may play again. */
  readonly ended: Promise<Failure>;
  /** Makes it the source of the video element. */
  attach(): void;
  /** In milliseconds since 1970. */
  captureTimeOf(frame: FrameFacts): number | undefined;
  end(why: Failure): void;
}

export const ENDED: Failure = { code: "ended", message: "the session has ended" };

/** The ids of the latest sessions that this page has had. */
export const ownSessions: number[] = [];

export function noteOwnSession(id: number): void {
  if (ownSessions.push(id) > MAX_OWN_SESSIONS) ownSessions.shift();
}
