import { AUTO_RENDITION } from "../../api/constants";
import { LIVE, type Reading } from "../../media/rtp/cursor";
import type { Clock } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import { randomNumber } from "../../platform/base/random";
import { Refusal } from "../../platform/base/refusal";
import type { Target } from "../../platform/libc/target";
import type { Config } from "../config/config";
import { requirePortRoom } from "../delivery/consumer-group";
import type { Deliveries } from "../delivery/delivery";
import { renditionOf, select, type TrackPick } from "../streams/selection";
import { START_WAIT_MS, type Stream } from "../streams/stream";
import type { Transcoding } from "../streams/transcoding";
import { AutoQuality, type Switching } from "./auto-quality";
import { followPipeline } from "./reselection";
import { Session, type Viewer } from "./session";

export { requirePortRoom };

/** The one table of viewers, over all streams and protocols. */
export class Sessions {
  /** A session has begun or ended. */
  readonly changed = new Emitter();
  /** Each throws if a newcomer may not join, as when it would cost those who are watching their picture. */
  readonly guards: ((stream: Stream, viewer: Viewer) => void)[] = [];
  private readonly qualities = new WeakMap<Session, AutoQuality | undefined>();
  private readonly byId = new Map<number, Session>();

  constructor(
    private readonly limits: () => Config["main"],
    private readonly deliveries: Deliveries,
    private readonly transcoding: Transcoding,
    private readonly clock: Clock,
  ) {}

  get all(): Session[] {
    return [...this.byId.values()];
  }

  get(id: number): Session | undefined {
    return this.byId.get(id);
  }

  /** The session that sends one of its tracks to this address. */
  sendingTo({ address, port }: Target): Session | undefined {
    if (!this.deliveries.targets.has({ address, port })) return undefined;
    return this.all.find(({ consumers }) =>
      consumers.all.some(({ udp }) => udp?.target.address === address && udp.target.port === port),
    );
  }

  /** A viewer that takes its own session's place is no newcomer, and overload does not turn it away. */
  admit(stream: Stream, viewer: Viewer, isNewcomer = true): Session {
    this.requireRoomFor(stream);
    if (isNewcomer) for (const guard of this.guards) guard(stream, viewer);
    let id = 0;
    while (id === 0 || this.byId.has(id)) id = randomNumber();
    const context = {
      stream,
      delivery: this.deliveries.of(stream),
      clock: this.clock,
      lifetimeMs: this.lifetimeMs,
      changed: () => this.changed.emit(),
    };
    const session = new Session(id, viewer, context, () => {
      this.byId.delete(id);
      this.changed.emit();
    });
    this.byId.set(id, session);
    this.changed.emit();
    return session;
  }

  /**
   * Has the video of a session that asked for `auto` follow its link. Call it whenever the session has new consumers.
   * The stream's formats may show only later.
   */
  followLink(session: Session, switching: Switching = {}): void {
    const { stream, viewer } = session;
    if (!viewer.isAuto || session.closed) return;
    const follow = (): void => {
      const { selection, consumers } = session;
      const known = this.qualities.get(session);
      const isInUse = known && consumers.all.includes(known.consumer);
      if (session.closed || (isInUse && !known.isOutdated)) return;
      if (isInUse && !known.isOnTop) {
        session.close("the stream's format changed");
        return;
      }
      known?.close();
      this.qualities.set(session, undefined);
      const index = selection.formats?.findIndex(({ media }) => media === "video") ?? -1;
      const consumer = consumers.all.find(({ track }) => track === selection.tracks[index]);
      if (!consumer || !stream.formatOf(consumer.track)?.keyed) return;
      const context = { stream, transcoding: this.transcoding, clock: this.clock };
      this.qualities.set(
        session,
        new AutoQuality(session, consumer, selection.picks[index] as TrackPick, switching, context),
      );
    };
    if (!this.qualities.has(session)) session.closing.on(stream.changed.on(follow));
    follow();
  }

  /**
   * Starts sending a stream to a UDP target. Asking again gives the same session, and a fresh key frame. Asking for
   * another rendition gives a new session in its place.
   */
  async subscribe(
    stream: Stream,
    { caller, credentials }: Pick<Viewer, "caller" | "credentials">,
    target: Target,
    renditionName?: string,
    reading: Reading = LIVE,
  ): Promise<Session> {
    const isAuto = renditionName === AUTO_RENDITION;
    const rendition = renditionOf(stream, renditionName);
    if (rendition && !this.sendingTo(target)) this.requireRoomFor(stream);
    // Before anything is closed, so that a viewer keeps what it has if the rendition fails.
    const selection = rendition && (await select(stream, rendition.name));
    const found = this.sendingTo(target);
    const isSame = found?.viewer.protocol === "udp" && found.viewer.caller === caller && found.stream === stream;
    const own = isSame && found.target?.port === target.port ? found : undefined;
    if (own?.selection.renditions[0] !== rendition || own?.viewer.isAuto !== isAuto)
      own?.close("it asked for another rendition");
    const existing = own?.closed ? undefined : own;
    // Before the session is made, so that a refusal does not start the camera.
    requirePortRoom(stream.trackCount, target.port);
    if (!existing) this.deliveries.targets.requireFree(target);
    const viewer: Viewer = { protocol: "udp", caller, credentials, address: target.address, isAuto };
    const session = existing ?? this.admit(stream, viewer, !own);
    try {
      if (existing) for (const { track } of session.consumers.all) stream.send({ type: "keyframe", track });
      else {
        if (selection) session.use(selection);
        if (rendition) followPipeline(session, target, rendition);
        await session.consumers.playAllTo(target, session.selection.tracks, reading);
        this.followLink(session);
      }
      // The wait for a slow start must not use up a short keepalive.
      using _waiting = session.suspendTimeout();
      await stream.ready(START_WAIT_MS);
    } catch (error) {
      const refusal = Refusal.from(error);
      if (!existing) session.close(refusal.message);
      throw refusal;
    }
    session.requireOpen();
    session.markJoined();
    return session;
  }

  /** After a reload, the keepalive may be shorter, and a changed pipeline may have more or fewer tracks. */
  followConfig(): void {
    for (const session of this.all) {
      session.checkTimeout();
      if (session.selection.isOutdated) session.close("the stream's format changed");
      const { viewer, target, selection, consumers, closed } = session;
      if (closed || viewer.protocol !== "udp" || !target || consumers.all.length === selection.tracks.length) continue;
      consumers.playAllTo(target, selection.tracks).catch((error) => session.close(Refusal.from(error).message));
    }
  }

  private requireRoomFor(stream: Stream): void {
    stream.requireEnabled();
    const { max_clients } = this.limits();
    if (this.byId.size >= max_clients) {
      throw new Refusal("too_many_clients", `too many clients: [main] max_clients is ${max_clients}`);
    }
  }

  private readonly lifetimeMs = (): number => {
    const keepalive = this.limits().keepalive * 1000;
    return keepalive + Math.max(1000, keepalive / 4);
  };
}
