/** WebRTC viewers: an offer comes in, and a session with an answer goes out. */

import { AUTO_RENDITION, type Delay } from "../../api/constants";
import type { Credentials } from "../../core/access/access";
import type { Services } from "../../core/services";
import { selectPlayableTracks } from "../../core/sessions/browsers";
import type { SenderProcess, Session } from "../../core/sessions/session";
import { renditionOf } from "../../core/streams/selection";
import type { Stream } from "../../core/streams/stream";
import { Alarm } from "../../platform/base/clock";
import { randomText } from "../../platform/base/random";
import { Refusal } from "../../platform/base/refusal";
import { webrtcPort } from "./config";
import { withAddresses } from "./ice";
import { assign, capabilitiesOf, hasDataSection, readOffer } from "./offer";
import { Peer } from "./peer";
import { WebRtcProcess } from "./process";
import { type IceSession, iceCredentials, type Patch, requireTrickle } from "./trickle";

/** A browser reports every second on video, and within 7.5 s on audio alone. One that stops has gone. */
const LIFETIME_MS = 15_000;
/** Browsers come back by themselves, so a crash would otherwise leave no trace in the status. */
const FAULT_WARNING_MS = 60_000;
const CHILD: SenderProcess = { viewers: "over WebRTC" };

export interface WhepRequest {
  stream: Stream;
  rendition: string | undefined;
  delay: Delay;
  credentials: Credentials;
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

  private process: WebRtcProcess | undefined;
  private readonly warning: Alarm;

  constructor(private readonly services: Services) {
    this.warning = new Alarm(services.clock);
  }

  async admit(request: WhepRequest): Promise<{ id: string; answer: string; etag: string; session: Session }> {
    const { stream, rendition, credentials, reached } = request;
    const { services } = this;
    const admitted = hasDataSection(request.offer) && services.offered.data?.links.admit(credentials);
    const openLink = typeof admitted === "function" ? admitted : undefined;
    const offer = readOffer(request.offer, openLink !== undefined);
    services.engine.requireRoom();
    renditionOf(stream, rendition);
    const id = randomText(16, "hex");
    const session = services.sessions.admit(stream, {
      protocol: "webrtc",
      via: CHILD,
      caller: credentials.caller,
      credentials,
      lifetimeMs: LIFETIME_MS,
      isAuto: rendition === AUTO_RENDITION,
    });
    const ice = { etag: `"${randomText(8, "hex")}"`, credentials: iceCredentials(offer.sdp) };
    this.sessions.set(id, { session, ice });
    session.closing.on(() => this.sessions.delete(id));
    outlastOutages(session);
    let peer: Peer | undefined;
    try {
      using _waiting = session.suspendTimeout();
      // It starts beside the pipeline.
      peer = new Peer(this.runningProcess(), session, services.clock, openLink);
      const capabilities = capabilitiesOf(offer);
      const tracks = await selectPlayableTracks(session, rendition, capabilities, services.transcoding);
      session.requireOpen();
      const answer = withAddresses(
        await peer.answer(offer.sdp, assign(offer, tracks), request.delay),
        reached,
        webrtcPort(services.config()),
      );
      services.sessions.followLink(session, { capabilities });
      return { id, answer, etag: ice.etag, session };
    } catch (error) {
      session.close(error instanceof Refusal ? error.message : "it could not start");
      throw peer?.refusal ?? Refusal.from(error);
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

  async close(): Promise<void> {
    this.warning.clear();
    await this.process?.stop();
  }

  private runningProcess(): WebRtcProcess {
    const { config, clock, warnings, overload } = this.services;
    const { api, webrtc } = config();
    // A relay is for the viewer to use: on one shared port the daemon cannot.
    const stunServers = webrtc.ice_servers.filter((server) => /^stun:/i.test(server));
    this.process ??= new WebRtcProcess({ port: webrtcPort(config()), bind: api.bind, stunServers }, clock, {
      loaded: (load) => overload.noteLoad(CHILD, load),
      ended: (fault) => {
        this.process = undefined;
        if (!fault) return;
        warnings.set("webrtc", `${fault}, so its viewers had to connect again`);
        this.warning.set(FAULT_WARNING_MS, () => warnings.set("webrtc", undefined));
      },
    });
    return this.process;
  }
}
