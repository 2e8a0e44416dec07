/** The viewers of live.mp4. Those of the same tracks share a muxer, which runs while one of them is there. */
import { AUTO_RENDITION } from "../../api/constants";
import type { Credentials } from "../../core/access/access";
import type { Deliveries } from "../../core/delivery/delivery";
import type { FedTrack } from "../../core/delivery/live-feed";
import type { Engine } from "../../core/engine/engine";
import { selectPlayableTracks } from "../../core/sessions/browsers";
import type { Session } from "../../core/sessions/session";
import type { Sessions } from "../../core/sessions/sessions";
import type { Stream } from "../../core/streams/stream";
import type { Capabilities, Transcoding } from "../../core/streams/transcoding";
import type { Clock } from "../../platform/base/clock";
import { Refusal } from "../../platform/base/refusal";
import { SharedChild } from "../../platform/process/shared-child";
import { mp4Capabilities, tracksFor } from "./codecs";
import type { Mp4Header, MuxerMessages } from "./messages";
import { MUXER, SharedMuxer } from "./shared-muxer";
import { type Mp4Output, Mp4Transport } from "./transport";

/** How long a viewer waits for a stream that is down. The HTTP server's idle time is longer, so the reply ends cleanly. */
const LIFETIME_MS = 20_000;

export interface Mp4Request {
  stream: Stream;
  credentials: Credentials;
  rendition: string | undefined;
  codecs: string | undefined;
  takesBFrames: boolean;
  /** The client has gone. */
  signal: AbortSignal;
}

export interface Mp4Viewer {
  session: Session;
  mimeType: string;
  /** Writes the header, and then the fragments. Returns what to call when the output has room again. */
  play(output: Mp4Output): () => void;
}

export interface Mp4Context {
  sessions: Sessions;
  deliveries: Deliveries;
  transcoding: Transcoding;
  engine: Engine;
  clock: Clock;
}

/** One viewer's hold on a muxer. */
interface Subscription {
  muxer: SharedMuxer;
  /** Its fragments are being sent, so the session ends with it. */
  isNeeded: boolean;
  leave(): void;
}

interface Admitted {
  session: Session;
  capabilities: Capabilities;
  muxed: FedTrack[];
  subscription: Subscription;
  header: Mp4Header;
}

export class Mp4Viewers {
  private readonly muxers = new WeakMap<Stream, Map<string, { muxer: SharedMuxer; viewers: Set<Subscription> }>>();
  private readonly child: SharedChild<MuxerMessages>;

  constructor(private readonly context: Mp4Context) {
    this.child = new SharedChild(MUXER, context.engine.gstFlags);
  }

  /** Resolves once the MIME type is known. */
  async admit({ stream, credentials, rendition, codecs, takesBFrames, signal }: Mp4Request): Promise<Mp4Viewer> {
    const { sessions, transcoding, engine } = this.context;
    if (signal.aborted) throw new Refusal("bad_request", "the connection has closed");
    engine.requireRoom();
    const session = sessions.admit(stream, {
      protocol: "mp4",
      caller: credentials.caller,
      credentials,
      lifetimeMs: LIFETIME_MS,
      isAuto: rendition === AUTO_RENDITION,
    });
    signal.addEventListener("abort", () => session.close("it closed the connection"));
    try {
      using _waiting = session.suspendTimeout();
      const capabilities = mp4Capabilities(codecs, takesBFrames);
      const facts = await selectPlayableTracks(session, rendition, capabilities, transcoding);
      session.requireOpen();
      const { tracks } = session.selection;
      const offered = facts.map((each, index) => ({ track: tracks[index] as number, facts: each }));
      const muxed = tracksFor(capabilities, offered);
      const subscription = this.subscribe(session, muxed);
      const header = await subscription.muxer.ready();
      session.requireOpen();
      return {
        session,
        mimeType: header.mimeType,
        play: (output) => this.play({ session, capabilities, muxed, subscription, header }, output),
      };
    } catch (error) {
      session.close(error instanceof Refusal ? error.message : "it could not start");
      throw Refusal.from(error);
    }
  }

  private play({ session, capabilities, muxed, subscription: first, header }: Admitted, output: Mp4Output): () => void {
    const transport = new Mp4Transport(output, header.timescales, session.touch);
    const consumer = session.consumers.add({
      track: muxed[0]?.track as number,
      start: "backlog",
      whenBehind: "skip",
      via: { kind: "tap", transport, rings: first.muxer.fragments },
    });
    let subscription = first;
    const switchTo = async (track: number, isUrgent: boolean): Promise<boolean> => {
      const facts = session.stream.factsOf(track);
      if (!facts) return false;
      const next = this.subscribe(session, [{ track, facts }, ...muxed.slice(1)], false);
      try {
        const { bytes, timescales } = await next.muxer.ready();
        if (session.closed || !Bun.deepEquals(timescales, header.timescales)) return false;
        const onSwitch = (): void => {
          transport.startOver(Buffer.from(bytes, "base64"));
          subscription.leave();
          subscription = next;
          next.isNeeded = true;
        };
        return await consumer.switchTo({ track, rings: next.muxer.fragments, onSwitch }, isUrgent);
      } finally {
        if (subscription !== next) next.leave();
      }
    };
    output.write(Buffer.from(header.bytes, "base64"));
    session.markJoined();
    consumer.play();
    this.context.sessions.followLink(session, { capabilities, switchTo });
    return () => consumer.unblock();
  }

  private subscribe(session: Session, tracks: FedTrack[], isNeeded = true): Subscription {
    const { stream } = session;
    const { deliveries, clock } = this.context;
    const running = this.muxers.getOrInsertComputed(stream, () => new Map());
    const key = tracks.map(({ track }) => track).join();
    const { muxer, viewers } = running.getOrInsertComputed(key, () => {
      const started = new SharedMuxer(stream, tracks, { deliveries, child: this.child, clock });
      started.ended.on(() => running.delete(key));
      return { muxer: started, viewers: new Set() };
    });
    const subscription: Subscription = {
      muxer,
      isNeeded,
      leave() {
        for (const unsubscribe of unsubscribes) unsubscribe();
        if (viewers.delete(subscription) && viewers.size === 0) muxer.end("its last viewer left");
      },
    };
    const unsubscribes = [
      muxer.ended.on((reason) => subscription.isNeeded && session.close(reason)),
      session.closing.on(subscription.leave),
    ];
    viewers.add(subscription);
    return subscription;
  }
}
