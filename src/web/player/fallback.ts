/** One try at video: over WebRTC, or else as MP4. */
import { type Failure, failureOf } from "../base/device";
import { onAbort, sleep } from "../base/lifetime";
import { Mp4, playableCodecs } from "./mp4";
import { ENDED, type Target, type Transport } from "./transport";
import { Whep } from "./whep";

/** WebRTC connects well within this after its answer, on all but the slowest paths. MP4 then starts beside it. */
const HEAD_START_MS = 600;
/** An MP4 would be refused for the same reason. */
const GENERAL_REFUSALS = ["unauthorized", "too_many_attempts", "too_many_clients", "unavailable", "gateway"];

/** Resolves with why there is no video any more. `show` is given each transport that is to be on the screen. */
export async function tryVideo(
  target: Target,
  video: HTMLVideoElement,
  show: (transport: Transport) => void,
  until: AbortSignal,
): Promise<Failure> {
  const startMp4 = (reason: string): Mp4 | undefined => {
    if (until.aborted || playableCodecs().length === 0) return undefined;
    const mp4 = new Mp4(target, video, reason);
    onAbort(until, () => mp4.end(ENDED));
    show(mp4);
    return mp4;
  };
  const overMp4 = async (reason: string): Promise<Failure> =>
    startMp4(reason)?.ended ?? { code: "no_mp4", message: `this browser plays no MP4, and ${reason}` };
  if (target.webrtcPort === null) return overMp4("WebRTC is off on this device");
  if (!window.RTCPeerConnection) return overMp4("this browser has no WebRTC");

  const whep = new Whep(target, video);
  onAbort(until, () => whep.isOpen && whep.end(ENDED));
  const refusal = await whep.connect().catch(failureOf);
  if (refusal) {
    await whep.end(refusal);
    if (GENERAL_REFUSALS.includes(refusal.code)) return refusal;
    return overMp4(["internal", "unreachable"].includes(refusal.code) ? "WebRTC could not be set up" : refusal.message);
  }
  if (whep.isOpen) show(whep);
  await Promise.race([sleep(HEAD_START_MS), whep.ended]);
  const standIn = whep.isOpen && !whep.isConnected ? startMp4(whep.silence.message) : undefined;
  await Promise.race([whep.started, whep.ended]);
  if (standIn && whep.isOpen) {
    standIn.end(ENDED);
    show(whep);
  }
  const ending = await whep.ended;
  if (standIn?.isOpen) return standIn.ended;
  return ending.code === ENDED.code ? ending : overMp4(ending.message);
}
