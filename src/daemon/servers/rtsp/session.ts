import { waitFor } from "../../../common/base/clock";
import { randomText } from "../../../common/base/random";
import type { FirstPacket } from "../../../common/channel/messages";
import type { TrackFormat } from "../../../common/rtp/caps";
import type { Outlet } from "../../delivery/consumer";
import { TapOutlet } from "../../delivery/tap-consumer";
import { UdpOutlet } from "../../delivery/udp-consumer";
import type { Hub } from "../../hub";
import type { Session } from "../../sessions/session";
import { START_WAIT_MS } from "../../sessions/subscribe";
import type { Stream } from "../../streams/stream";
import { InterleavedCarrier } from "./interleaved";
import type { Pair, Transport } from "./transport";
import type { Writer } from "./writer";

/** How long the first track's packets are held for those of the others, in milliseconds. Less than a viewer may lag. */
const OTHER_TRACKS_WAIT_MS = 300;

/** What a session needs of the connection that it was last spoken to on. */
export interface Line {
  readonly caller: string;
  readonly writer: Writer;
  /** The caller's address with its zone, and ours that it called. */
  ends(): { peer: string; local: string } | undefined;
  close(): void;
}

interface SetUpTrack {
  url: string;
  outlet: Outlet;
  channels?: Pair;
}

/** One RTSP viewer's tracks and state. Over UDP it can outlive its connection (RFC 2326, 3.4). */
export class RtspSession {
  readonly id = randomText(12, "hex");
  readonly core: Session;
  state: "ready" | "playing" | "paused" = "ready";
  line: Line | undefined;
  private readonly tracks = new Map<number, SetUpTrack>();

  constructor(
    private readonly hub: Hub,
    stream: Stream,
    readonly kind: Transport["kind"],
    line: Line,
    private readonly formats: TrackFormat[],
    onClose: () => void,
  ) {
    this.line = line;
    this.core = hub.admit(stream, {
      protocol: `rtsp-${kind}`,
      caller: line.caller,
      promised: formats,
      onClose: () => {
        onClose();
        if (!this.line) return;
        // rtspsrc over UDP ends on the BYE alone, and ffmpeg over TCP on the closed connection.
        for (const { outlet } of this.tracks.values()) outlet.sayGoodbye();
        this.line.close();
      },
    });
  }

  /** Returns the Transport header of the reply. */
  async setUp(track: number, url: string, transport: Transport, line: Line): Promise<string> {
    const { core } = this;
    const replaced = this.tracks.get(track)?.outlet;
    if (replaced) core.remove(replaced);
    this.tracks.delete(track);
    if (transport.kind === "tcp") {
      const channels = this.freeChannels(transport.channels);
      const carrier = new InterleavedCarrier(line.writer, channels, core.touch);
      this.tracks.set(track, { url, channels, outlet: core.add(new TapOutlet(core.stream, track, carrier)) });
      line.writer.onRoom = () => (this.state === "playing" ? this.release() : undefined);
      return `RTP/AVP/TCP;unicast;interleaved=${channels.join("-")}`;
    }
    const [ends, [port, rtcpPort]] = [line.ends(), transport.ports];
    const route = { address: ends?.peer ?? line.caller, port, source: ends?.local };
    const outlet = core.add(UdpOutlet.claim(core.stream, track, route, this.hub.targets, rtcpPort));
    try {
      await outlet.open();
    } catch (error) {
      core.remove(outlet);
      throw error;
    }
    this.tracks.set(track, { url, outlet });
    return `RTP/AVP;unicast;client_port=${port}-${rtcpPort};server_port=${outlet.sourcePort}-${outlet.sourcePort + 1}`;
  }

  /**
   * Finds each track's first packet and holds it back until `start`. Returns the RTP-Info header. The tracks that
   * must wait for a key frame go first, so that the others begin at the same moment.
   */
  async cue(): Promise<string | undefined> {
    const { stream } = this.core;
    const firsts = new Map<SetUpTrack, FirstPacket>();
    const cueTrack = (track: SetUpTrack): Promise<void> =>
      new Promise((resolve) => track.outlet.play((packet) => resolve(void firsts.set(track, packet))));
    const all = [...this.tracks.values()];
    const keyed = all.filter(({ outlet }) => this.formats[outlet.track]?.keyed);
    const leading = (keyed.length > 0 ? keyed : all).map(cueTrack);
    await waitFor(Promise.race(leading), START_WAIT_MS, stream.clock);
    if (this.core.closed) return undefined;
    const following = keyed.length > 0 ? all.filter((track) => !keyed.includes(track)).map(cueTrack) : [];
    await waitFor(Promise.all([...leading, ...following]), OTHER_TRACKS_WAIT_MS, stream.clock);
    const entries = all.flatMap((track) => {
      const first = firsts.get(track);
      return first ? `url=${track.url};seq=${first.sequence};rtptime=${first.timestamp}` : [];
    });
    return entries.join(",") || undefined;
  }

  start(): void {
    if (this.core.closed) return;
    if (this.state === "ready") this.hub.joined(this.core);
    this.state = "playing";
    this.release();
  }

  pause(): void {
    if (this.state === "playing") this.state = "paused";
    for (const { outlet } of this.tracks.values()) outlet.pause();
  }

  receiveInterleaved(channel: number, packet: Buffer): void {
    for (const { channels, outlet } of this.tracks.values()) if (channels?.[1] === channel) outlet.receiveRtcp(packet);
  }

  /** The client has closed the connection. */
  loseLine(): void {
    this.line = undefined;
    if (this.kind === "tcp" || this.state === "ready") this.core.close("its connection closed");
  }

  private release(): void {
    for (const { outlet } of this.tracks.values()) outlet.release();
  }

  private freeChannels(wanted: Pair | undefined): Pair {
    const taken = [...this.tracks.values()].flatMap(({ channels }) => channels ?? []);
    let pair = wanted;
    for (let first = 0; !pair || pair.some((channel) => taken.includes(channel)); first += 2) pair = [first, first + 1];
    return pair;
  }
}
