import type { Consumer, Session } from "../../core/sessions/session";
import { START_WAIT_MS } from "../../core/streams/stream";
import type { ConsumerDescription, FirstPacket } from "../../media/rtp/consumer";
import { LIVE, type Reading } from "../../media/rtp/cursor";
import type { ConnectionGauge } from "../../media/rtp/feedback";
import { type Clock, withTimeout } from "../../platform/base/clock";
import { randomText } from "../../platform/base/random";
import { InterleavedTransport } from "./interleaved";
import type { Pair, TransportSpec } from "./transport";
import type { Writer } from "./writer";

/** How long the first track's packets are held for those of the others. Less than a viewer may lag. */
const OTHER_TRACKS_WAIT_MS = 300;

/** ffmpeg, and OpenCV through it, takes the frame rate from the timestamps of the first 20 or so frames. */
const FOR_FFMPEG: Reading = { ...LIVE, leadInFrames: 30 };

export function readingFor(userAgent = ""): Reading {
  return userAgent.startsWith("Lavf") ? FOR_FFMPEG : LIVE;
}

/** What a session needs of the connection that it was last spoken to on. */
export interface ControlConnection {
  readonly caller: string;
  readonly writer: Writer;
  /** The caller's address with its zone, and ours that it called. */
  ends(): { peer: string; local: string } | undefined;
  gauge(): ConnectionGauge | undefined;
  close(): void;
}

interface SetUpTrack {
  url: string;
  consumer: Consumer;
  channels?: Pair;
}

/** One RTSP viewer's tracks and state. Over UDP it can outlive its connection (RFC 2326, 3.4). */
export class RtspSession {
  readonly id = randomText(12, "hex");
  state: "ready" | "playing" | "paused" = "ready";
  private readonly tracks = new Map<number, SetUpTrack>();

  constructor(
    readonly core: Session,
    readonly kind: TransportSpec["kind"],
    public connection: ControlConnection | undefined,
    private readonly clock: Clock,
    private readonly reading: Omit<ConsumerDescription, "track">,
  ) {
    core.closing.on(() => {
      if (!this.connection) return;
      // rtspsrc over UDP ends on the BYE alone, and ffmpeg over TCP on the closed connection.
      for (const { consumer } of this.tracks.values()) consumer.sayGoodbye();
      this.connection.close();
    });
  }

  /** Returns the Transport header of the reply. */
  async setUp(track: number, url: string, spec: TransportSpec, connection: ControlConnection): Promise<string> {
    const { consumers, touch } = this.core;
    const replaced = this.tracks.get(track)?.consumer;
    if (replaced) consumers.remove(replaced);
    this.tracks.delete(track);
    if (spec.kind === "tcp") {
      const channels = this.freeChannels(spec.channels);
      const transport = new InterleavedTransport(connection.writer, channels, touch, () => connection.gauge());
      const consumer = consumers.add({ ...this.reading, track, via: { kind: "tap", transport } });
      this.tracks.set(track, { url, channels, consumer });
      connection.writer.onRoom = () => {
        for (const each of this.tracks.values()) each.consumer.unblock();
      };
      return `${spec.profile}/TCP;unicast;interleaved=${channels.join("-")}`;
    }
    const ends = connection.ends();
    const [port, rtcpPort] = spec.ports;
    const target = { address: ends?.peer ?? connection.caller, port, source: ends?.local };
    const consumer = consumers.add({
      ...this.reading,
      track,
      via: { kind: "udp", target, rtcpPort, followsViewer: true },
    });
    try {
      await consumer.open();
    } catch (error) {
      consumers.remove(consumer);
      throw error;
    }
    this.tracks.set(track, { url, consumer });
    const sourcePort = consumer.udp?.sourcePort ?? 0;
    return `${spec.profile};unicast;client_port=${port}-${rtcpPort};server_port=${sourcePort}-${sourcePort + 1}`;
  }

  /**
   * Finds each track's first packet and holds it back until `start`. Returns the RTP-Info header. The tracks that
   * must wait for a key frame go first, so that the others begin at the same moment.
   */
  async cue(): Promise<string | undefined> {
    const firsts = new Map<SetUpTrack, FirstPacket>();
    const cueTrack = (track: SetUpTrack): Promise<void> =>
      new Promise((resolve) => track.consumer.play((packet) => resolve(void firsts.set(track, packet))));
    const all = [...this.tracks.values()];
    const keyed = all.filter(({ consumer }) => this.core.stream.formatOf(consumer.track)?.keyed);
    const leading = (keyed.length > 0 ? keyed : all).map(cueTrack);
    await withTimeout(Promise.race(leading), START_WAIT_MS, this.clock);
    if (this.core.closed) return undefined;
    const following = keyed.length > 0 ? all.filter((track) => !keyed.includes(track)).map(cueTrack) : [];
    await withTimeout(Promise.all([...leading, ...following]), OTHER_TRACKS_WAIT_MS, this.clock);
    const entries = all.flatMap((track) => {
      const first = firsts.get(track);
      return first ? `url=${track.url};seq=${first.sequence};rtptime=${first.timestamp}` : [];
    });
    return entries.join(",") || undefined;
  }

  start(): void {
    if (this.core.closed) return;
    this.core.markJoined();
    this.state = "playing";
    for (const { consumer } of this.tracks.values()) consumer.release();
  }

  pause(): void {
    if (this.state === "playing") this.state = "paused";
    for (const { consumer } of this.tracks.values()) consumer.pause();
  }

  receiveInterleaved(channel: number, packet: Buffer): void {
    for (const { channels, consumer } of this.tracks.values())
      if (channels?.[1] === channel) consumer.receiveRtcp(packet);
  }

  /** The client has closed the connection. */
  loseConnection(): void {
    this.connection = undefined;
    if (this.kind === "tcp" || this.state === "ready") this.core.close("its connection closed");
  }

  private freeChannels(wanted: Pair | undefined): Pair {
    const taken = [...this.tracks.values()].flatMap(({ channels }) => channels ?? []);
    let pair = wanted;
    for (let first = 0; !pair || pair.some((channel) => taken.includes(channel)); first += 2) pair = [first, first + 1];
    return pair;
  }
}
