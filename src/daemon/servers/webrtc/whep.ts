/** WebRTC viewers: an offer comes in, and a session with an answer goes out. */

import { randomText } from "../../../common/base/random";
import { Refusal } from "../../../common/base/refusal";
import { webrtcPort } from "../../../common/config/config";
import type { Hub } from "../../hub";
import type { Session } from "../../sessions/session";
import { START_WAIT_MS } from "../../sessions/subscribe";
import type { Stream } from "../../streams/stream";
import { loadAddon } from "./addon";
import { iceServerLinks, withAddresses } from "./ice";
import { assign, isAlwaysInOrder, readOffer } from "./offer";
import { Peer } from "./peer";

/** A browser reports every second on video, and within 7.5 s on sound alone. One that stops has gone. */
export const LIFETIME_MS = 15_000;
/** B-frames show within a few frames of a pipeline's start. */
const REORDER_WAIT_MS = 200;

export interface Call {
  stream: Stream;
  caller: string;
  offer: string;
  /** Our addresses that the caller has used. */
  reached: (string | undefined)[];
}

/** By the secret in their URLs. */
const sessions = new Map<string, Session>();

/**
 * A browser with nothing to report on falls silent, so a connected one is excused while its stream is down. ICE's
 * consent checks still end it if it has gone. Returns the function that stops this.
 */
function excuseOutages(hub: Hub, session: Session): () => void {
  let excuse: Disposable | undefined;
  return hub.onChange(() => {
    if (session.joined && session.stream.state !== "playing") excuse ??= session.excuse();
    else {
      excuse?.[Symbol.dispose]();
      excuse = undefined;
    }
  });
}

export async function admit(hub: Hub, call: Call): Promise<{ id: string; answer: string; links: string }> {
  const { stream, caller, reached } = call;
  const offer = readOffer(call.offer);
  stream.engine.requireRoom();
  const wasPlaying = stream.state === "playing";
  const id = randomText(16, "hex");
  let peer: Peer | undefined;
  const session = hub.admit(stream, {
    protocol: "webrtc",
    caller,
    lifetime: LIFETIME_MS,
    onClose() {
      sessions.delete(id);
      stopExcusing();
      peer?.close();
    },
  });
  const stopExcusing = excuseOutages(hub, session);
  sessions.set(id, session);
  try {
    using _waiting = session.excuse();
    const [addon] = await Promise.all([loadAddon(), stream.ready(START_WAIT_MS)]);
    const formats = await stream.describe();
    if (!wasPlaying && !formats.every(isAlwaysInOrder)) await Bun.sleep(REORDER_WAIT_MS);
    if (session.closed) throw new Refusal("unavailable", "the session was ended while it started; try again");
    const slots = assign(offer, formats, stream.reordered);
    session.viewer.promised = formats;
    peer = new Peer(addon, hub.config, session, () => (session.closed ? undefined : hub.joined(session)));
    const answer = withAddresses(await peer.answer(offer.sdp, slots), reached, webrtcPort(hub.config));
    return { id, answer, links: iceServerLinks(hub.config.webrtc.ice_servers) };
  } catch (error) {
    session.close(error instanceof Refusal ? error.message : "it could not start");
    throw Refusal.from(error);
  }
}

export function end(stream: Stream, id: string): void {
  const session = sessions.get(id);
  if (session?.stream !== stream) throw new Refusal("not_found", "no such session");
  session.close("it asked to stop");
}
