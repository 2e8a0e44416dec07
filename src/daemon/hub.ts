import type { StreamStatus } from "../common/api/types";
import type { Clock } from "../common/base/clock";
import { log } from "../common/base/log";
import { randomNumber } from "../common/base/random";
import { Refusal } from "../common/base/refusal";
import { didYouMean } from "../common/base/suggest";
import type { Config, StreamConfig } from "../common/config/config";
import type { TrackFormat } from "../common/rtp/caps";
import { coverTracks, TargetTable } from "./delivery/udp-consumer";
import type { Assembly, Engine } from "./engine/engine";
import { Destinations } from "./sessions/destinations";
import { Session, type Viewer } from "./sessions/session";
import { bitrateControl } from "./streams/bitrate";
import { Stream } from "./streams/stream";

/** Caps fields that a decoder takes from the description alone, since the packets do not repeat them. */
const OUT_OF_BAND = ["payload", "clock-rate", "encoding-params", "config", "configuration"];
const RAW_PICTURE = ["width", "height", "sampling", "depth"];

/** What a viewer's decoder is set up from. */
function signature(formats: TrackFormat[]): string {
  const of = ({ encoding, fields }: TrackFormat): unknown[] => {
    // Opus is announced with two channels, however many it has.
    const names = encoding === "OPUS" ? ["payload"] : [...OUT_OF_BAND, ...(encoding === "RAW" ? RAW_PICTURE : [])];
    return [encoding, ...names.map((name) => fields.get(name))];
  };
  return JSON.stringify(formats.map(of));
}

/** The streams, and the one table of their viewers. */
export class Hub {
  readonly sessions = new Map<number, Session>();
  readonly targets = new TargetTable();
  /** The default stream comes first. */
  streams: Stream[] = [];
  private readonly destinations = new Destinations(this.targets);
  private readonly listeners = new Set<() => void>();
  /** Streams that a reload has removed and that are still finishing. */
  private leaving: Promise<unknown> = Promise.resolve();

  constructor(
    public config: Config,
    readonly engine: Engine,
    readonly clock: Clock,
  ) {}

  /** Applies a config, at start and on reload. What it leaves unchanged is not disturbed. Throws before any change. */
  configure(config: Config, assembled: { config: StreamConfig; assembly: Assembly }[]): void {
    for (const { config, assembly } of assembled) bitrateControl(config, assembly.controls);
    // The camera commands reach only the default stream, so being switched off goes with that place.
    const isOn = this.streams[0] ? this.streams[0].state !== "disabled" : config.camera.autostart;
    const previous = new Map(this.streams.map((stream) => [stream.name, stream]));
    this.config = config;
    this.streams = assembled.map(({ config: streamConfig, assembly }) => {
      const kept = previous.get(streamConfig.name);
      previous.delete(streamConfig.name);
      kept?.configure(streamConfig, assembly);
      return kept ?? new Stream(streamConfig, assembly, this.engine, this.clock, () => this.changed());
    });
    for (const [index, stream] of this.streams.entries()) {
      if (index > 0 || isOn) stream.enable();
      else void this.switchOff(stream);
    }
    for (const removed of previous.values()) {
      this.closeViewers(removed, "its stream was removed");
      this.leaving = Promise.all([this.leaving, removed.close()]);
    }
    this.destinations.follow(this.streams);
    for (const session of this.sessions.values()) {
      session.watch();
      if (session.viewer.protocol === "udp") this.followTracks(session);
    }
    this.changed();
  }

  /** The stream of that name, or with none, the default stream. */
  stream(name?: string): Stream {
    const stream = name === undefined ? this.streams[0] : this.streams.find((other) => other.name === name);
    if (stream) return stream;
    const names = this.streams.map((other) => other.name);
    const hint = didYouMean(name ?? "", names) || `; there is ${names.join(", ")}`;
    throw new Refusal("not_found", `no stream "${name?.slice(0, 80)}"${hint}`);
  }

  admit(stream: Stream, viewer: Viewer): Session {
    stream.requireEnabled();
    const { max_clients } = this.config.main;
    if (this.sessions.size >= max_clients) {
      throw new Refusal("too_many_clients", `too many clients: [main] max_clients is ${max_clients}`);
    }
    let id = 0;
    while (id === 0 || this.sessions.has(id)) id = randomNumber();
    const lifetime = (): number => {
      const keepalive = this.config.main.keepalive * 1000;
      return keepalive + Math.max(1000, keepalive / 4);
    };
    const session = new Session(id, stream, viewer, lifetime, () => {
      this.sessions.delete(id);
      this.changed();
    });
    this.sessions.set(id, session);
    this.changed();
    return session;
  }

  /** Call when a session's packets are on their way. */
  joined(session: Session): void {
    session.joined = true;
    log.info(`${session.stream.name}: ${session.viewer.protocol} viewer ${session.target} joined`);
  }

  /** Resolves once the camera is free. */
  switchOff(stream: Stream): Promise<void> {
    const freed = stream.disable();
    this.closeViewers(stream, "the stream was stopped");
    return freed;
  }

  closeViewers(stream: Stream, reason: string): void {
    for (const session of this.sessions.values()) if (session.stream === stream) session.close(reason);
  }

  status(): StreamStatus[] {
    const sessions = [...this.sessions.values()];
    return this.streams.map((stream) => stream.status(sessions.filter((session) => session.stream === stream).length));
  }

  /** Returns the function that ends the subscription. */
  onChange(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  async close(): Promise<void> {
    for (const session of this.sessions.values()) session.close("the daemon is stopping");
    this.destinations.follow([]);
    await Promise.all([this.leaving, ...this.streams.map((stream) => stream.close())]);
  }

  /** A changed pipeline may have more or fewer tracks. */
  private followTracks(session: Session): void {
    const { route, stream, outlets } = session;
    if (!route || outlets.length === stream.trackCount) return;
    coverTracks(outlets, stream, route, this.targets).catch((error) => session.close(Refusal.from(error).message));
    for (const outlet of outlets) outlet.onLife = session.touch;
  }

  private changed(): void {
    for (const session of this.sessions.values()) {
      const [promised, actual] = [session.viewer.promised, session.stream.formats];
      if (!promised || !actual || promised === actual) continue;
      if (signature(promised) === signature(actual)) session.viewer.promised = actual;
      else session.close("the stream's format changed");
    }
    for (const listener of this.listeners) listener();
  }
}
