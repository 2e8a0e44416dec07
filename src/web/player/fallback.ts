/** One try at video: over WebRTC, or as MP4 for as long as that does not work. */
import { type Device, type Failure, failureOf } from "../base/device";
import { onAbort, sleep } from "../base/lifetime";
import { Mp4, playableCodecs } from "./mp4";
import { ENDED, type Target, type Transport } from "./transport";
import { Whep } from "./whep";

/** WebRTC connects well within this after its answer, on all but the slowest paths. MP4 then starts beside it. */
const HEAD_START_MS = 600;
/** An MP4 would be refused for the same reason. */
const GENERAL_REFUSALS = ["unauthorized", "too_many_attempts", "too_many_clients", "unavailable", "gateway"];

/** The waits before WebRTC is tried again beside an MP4. The last one repeats. */
const RETRY_MS = { hasWorked: [2000, 4000, 8000], never: [10_000, 20_000, 30_000] };
const SET_UP_FAILURES = ["internal", "unreachable"];

/** The devices from which this page has had video over WebRTC. */
const proven = new WeakSet<Device>();

function startWhep(target: Target, video: HTMLVideoElement, until: AbortSignal): Whep {
  const whep = new Whep(target, video);
  const over = new AbortController();
  until.addEventListener("abort", () => whep.isOpen && whep.end(ENDED), { signal: over.signal });
  void whep.ended.then(() => over.abort());
  void whep.started.then(() => proven.add(target.device));
  return whep;
}

/** Resolves with a session that gives frames, or with nothing once there is no use in trying. */
async function retryBeside(mp4: Mp4, target: Target, start: () => Whep): Promise<Whep | undefined> {
  const waits = [...RETRY_MS[proven.has(target.device) ? "hasWorked" : "never"]];
  for (;;) {
    await sleep((waits.length > 1 ? waits.shift() : waits[0]) as number);
    if (!mp4.isOpen) return undefined;
    const whep = start();
    const refusal = await whep.connect().catch(failureOf);
    if (refusal) await whep.end(refusal);
    if (refusal && ![...GENERAL_REFUSALS, ...SET_UP_FAILURES].includes(refusal.code)) return undefined;
    await Promise.race([whep.started, whep.ended]);
    if (whep.isOpen) return whep;
  }
}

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
  const noMp4 = (reason: string): Failure => ({ code: "no_mp4", message: `this browser plays no MP4, and ${reason}` });
  const onlyMp4 = async (reason: string): Promise<Failure> => startMp4(reason)?.ended ?? noMp4(reason);
  if (target.webrtcPort === null) return onlyMp4("WebRTC is off on this device");
  if (!window.RTCPeerConnection) return onlyMp4("this browser has no WebRTC");

  const start = (): Whep => startWhep(target, video, until);
  let whep = start();
  const refusal = await whep.connect().catch(failureOf);
  if (refusal) {
    const hasBroken = SET_UP_FAILURES.includes(refusal.code);
    await whep.end(hasBroken ? { code: "no_webrtc", message: "WebRTC could not be set up" } : refusal);
    if (GENERAL_REFUSALS.includes(refusal.code)) return refusal;
    if (!hasBroken) return onlyMp4(refusal.message);
  }
  if (whep.isOpen) show(whep);
  await Promise.race([sleep(HEAD_START_MS), whep.ended]);
  let mp4 = whep.isOpen && !whep.isConnected ? startMp4(whep.silence.message) : undefined;
  for (;;) {
    await Promise.race([whep.started, whep.ended]);
    if (mp4 && whep.isOpen) {
      mp4.end(ENDED);
      show(whep);
    }
    const ending = await whep.ended;
    if (!mp4?.isOpen && ending.code === ENDED.code) return ending;
    if (!mp4?.isOpen) mp4 = startMp4(ending.message);
    if (!mp4) return noMp4(ending.message);
    const next = await Promise.race([retryBeside(mp4, target, start), mp4.ended]);
    if (!(next instanceof Whep)) return mp4.ended;
    whep = next;
  }
}
