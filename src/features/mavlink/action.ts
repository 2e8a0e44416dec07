import type { Stream } from "../../core/streams/stream";
import type { Camera, Origins } from "./camera";
import type { Outgoing } from "./messages";
import type { Command } from "./repeats";

export interface Request {
  camera: Camera;
  command: Command;
  origins: Origins;
  /** The streams of all the cameras that it went to. */
  addressed: Stream[];
  /** Clients wait for the ACK before they look for anything else. */
  afterAck(action: () => void): void;
  reply(message: Outgoing): void;
}

/** What a camera does for one MAV_CMD. It throws a Refusal for any result but ACCEPTED. */
export interface Action {
  /** Which parameter names a camera, for a command that goes to all components. With none, it is for every camera. */
  cameraParam?: number;
  run(request: Request, params: Command["params"]): unknown;
}
