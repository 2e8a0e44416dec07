/** WebRTC viewers: an offer comes in, and a session with an answer goes out. */
import { randomText } from "../../../common/base/random";
import { Refusal } from "../../../common/base/refusal";
import { webrtcPort } from "../../../common/config/config";
import { tuneIn } from "../../sessions/browsers";
import type { Session } from "../../sessions/session";
import { renditionOf } from "../../streams/selection";
import type { Stream } from "../../streams/stream";
import type { Services } from "../services";
import { loadAddon } from "./addon";
import { withAddresses } from "./ice";
import { assign, playerOf, readOffer } from "./offer";
import { Peer } from "./peer";
import { type IceSession, iceCredentials, type Patch, requireTrickle } from "./trickle";

/** A browser reports every second on video, and within 7.5 s on audio alone. One that stops has gone. */
const LIFETIME_MS = 15_000;

export interface WhepRequest {
  stream: Stream;
  rendition: string | undefined;
  caller: string;
  offer: string;
  /** Our addresses that the caller has used. */
  reached: (string | undefined)[];
}

/**
 * A browser with nothing to report on falls silent, so a connected one does not time out while its stream is down.
 * ICE's consent checks still end it if it has gone.
 */
function outlastOutages(session: Session): void {
  let suspension: Disposable | undefined;
  const unsubscribe = session.stream.changed.on(() => {
    if (session.state === "joined" && session.stream.state !== "playing") suspension ??= session.suspendTimeout();
    else {
      suspension?.[Symbol.dispose]();
      suspension = undefined;
    }
  });
  session.closing.on(unsubscribe);
}

export class WhepServer {
  /** By the secret in their URLs. */
  private readonly sessions = new Map<string, { session: Session; ice: IceSession }>();

  constructor(private readonly services: Services) {}

  async admit(request: WhepRequest): Promise<{ id: string; answer: string; etag: string }> {
    const { stream, rendition, caller, reached } = request;
    const { services } = this;
    const offer = readOffer(request.offer);
    services.requireRoom();
    renditionOf(stream, rendition);
    const id = randomText(16, "hex");
    const session = services.sessions.admit(stream, { protocol: "webrtc", caller, lifetimeMs: LIFETIME_MS });
    const ice = { etag: `"${randomText(8, "hex")}"`, credentials: iceCredentials(offer.sdp) };
    this.sessions.set(id, { session, ice });
    session.closing.on(() => this.sessions.delete(id));
    outlastOutages(session);
    try {
      using _waiting = session.suspendTimeout();
      const [addon, tracks] = await Promise.all([
        loadAddon(),
        tuneIn(session, rendition, playerOf(offer), services.transcoding),
      ]);
      session.requireOpen();
      const slots = assign(offer, tracks);
      const config = services.config();
      const peer = new Peer(addon, config, session, services.clock);
      session.closing.on(() => peer.close());
      const answer = withAddresses(await peer.answer(offer.sdp, slots), reached, webrtcPort(config));
      return { id, answer, etag: ice.etag };
    } catch (error) {
      session.close(error instanceof Refusal ? error.message : "it could not start");
      throw Refusal.from(error);
    }
  }

  patch(stream: Stream, id: string, patch: Patch): void {
    requireTrickle(patch, this.find(stream, id).ice);
  }

  end(stream: Stream, id: string): void {
    this.find(stream, id).session.close("it asked to stop");
  }

  find(stream: Stream, id: string): { session: Session; ice: IceSession } {
    const found = this.sessions.get(id);
    if (found?.session.stream !== stream) throw new Refusal("not_found", "no such session");
    return found;
  }
}
