import { encodingName } from "../../../api/wording";
import { BusWatch } from "../../../media/diagnose/bus";
import type { Encoded } from "../../../media/frames/depayloader";
import type { Frame, Timing } from "../../../media/frames/frame";
import { parseOwn } from "../../../media/frames/own-pipeline";
import type { EndlessFile } from "../../../media/frames/sequencer";
import { formatOf, type TrackFormat } from "../../../media/rtp/caps";
import { UserError } from "../../../platform/base/errors";
import { Element } from "../../../platform/gst/element";
import { AppSrc } from "../../../platform/gst/frames";
import type { Pipeline } from "../../../platform/gst/pipeline";
import { Property } from "../../../platform/gst/property";
import type { PushTask } from "../messages";
import { leadIn, PLANS } from "../plan";
import { isBacklog } from "./backlog";
import { explainComplaint } from "./explain";
import { SilentAudio } from "./silent-audio";
import { SILENCE_TIMEOUT_MS, type TcpWatch } from "./tcp-watch";

/** A muxer and a sink take fewer frames than this before the server has accepted the stream. */
const PROVING_FRAMES = 8;
/** MediaMTX takes some seconds of RTMP before it looks at the password, and hangs up. */
const RTMP_PROBATION_MS = 5000;
/** For a sink that takes no frames, while other connections to its server are acknowledged. */
const BACKLOG_TIMEOUT_MS = 60_000;
const RTSP_PORT = 554;
/** For a server that keeps talking, and never accepts. */
const ACCEPT_TIMEOUT_MS = 30_000;

/** rtspclientsink's own sinks keep to the clock, which would turn the age of the first key frame into a lasting delay. */
function sendAtOnce(element: Element): void {
  element.configure({ sync: false });
  for (const child of element.children) sendAtOnce(child);
}

/** rtspclientsink would send AAC as LATM, which fewer servers and players take. */
function choosePayloaders(sink: Element, formats: TrackFormat[]): void {
  for (const [track, format] of formats.entries()) {
    const pad = sink.sinkPads.find(({ name }) => name === `sink_${track}`);
    const payloader = pad && encodingName(format) === "AAC" && Element.make("rtpmp4gpay");
    if (payloader) Property.find(pad.pointer, "payloader")?.setObject(payloader.pointer);
  }
}

/** One connection to a server, through GStreamer's sink for its protocol. */
export class Publication implements EndlessFile<Encoded> {
  /** When the server had accepted the stream, and taken frames. */
  private acceptedAt: number | undefined;
  private readonly probationMs: number;
  private readonly protocol: PushTask["protocol"];
  private readonly isRtsps: boolean;
  private readonly bus: BusWatch;
  private readonly sink: Element;
  private readonly sources: AppSrc[];
  private readonly silentAudio: SilentAudio | undefined;
  private readonly pipeline: Pipeline;
  /** The server's, for a push by TCP. */
  private readonly tcpPort: number | undefined;
  private hadRoomAt = performance.now();
  private readonly began = performance.now();
  /** Of the leading track, until it is accepted. */
  private readonly offered = { frames: 0, bytes: 0, provingBytes: 0 };
  private received: number | undefined;
  /** When the oldest frame was written that no receipt has followed. */
  private waitingSince: number | undefined;
  private offsetMs = 0;
  private last: { end: number; at: number } | undefined;

  constructor(
    { protocol, properties, caps }: PushTask,
    firstFrames: Frame<Encoded>[],
    private readonly tcpWatch: TcpWatch,
  ) {
    this.protocol = protocol;
    this.isRtsps = String(properties.location).startsWith("rtsps:");
    const formats = caps.map(formatOf);
    const inputs = firstFrames.map(({ track }) => {
      const format = formats[track] as TrackFormat;
      const pad = { rtsp: `sink.sink_${track}`, srt: "mux.", rtmp: `mux.${format.media}` }[protocol];
      return [`appsrc name=in${track}`, leadIn(protocol, format), pad].filter(Boolean).join(" ! ");
    });
    const needsSilence = protocol === "rtmp" && firstFrames.every(({ track }) => formats[track]?.media === "video");
    if (needsSilence) inputs.push("appsrc name=silence ! mux.audio");
    const pipeline = parseOwn(`${PLANS[protocol].ending} ${inputs.join(" ")}`);
    const named = (wanted: string): Element => pipeline.children.find(({ name }) => name === wanted) as Element;
    // The user's text goes into properties, and never into the description.
    this.sink = named("sink").configure({ ...properties, "auto-reconnect": false, "udp-reconnect": false });
    if (protocol === "rtsp") choosePayloaders(this.sink, formats);
    this.sources = firstFrames.map(({ track, data }) =>
      new AppSrc(named(`in${track}`).pointer).configure({ caps: data.caps, format: "time", "max-bytes": 0 }),
    );
    this.silentAudio = needsSilence ? new SilentAudio(new AppSrc(named("silence").pointer)) : undefined;
    if (protocol === "rtmp") this.tcpPort = Number(properties.port);
    if (protocol === "rtsp") this.tcpPort = Number(URL.parse(String(properties.location))?.port) || RTSP_PORT;
    this.probationMs = protocol === "rtmp" ? RTMP_PROBATION_MS : 0;
    this.bus = new BusWatch(pipeline);
    this.pipeline = pipeline;
    // A sink may look its server up and connect as it starts.
    pipeline.playLater();
  }

  get isLive(): boolean {
    return performance.now() - (this.acceptedAt ?? Infinity) >= this.probationMs;
  }

  get isBacklogged(): boolean {
    const queued = this.sources.map(({ queuedBytes }) => queuedBytes);
    return isBacklog(queued, this.protocol, this.isAccepted);
  }

  /** A pause, as for a new worker, stays a pause, so that the server's time keeps to the clock. */
  startOver(): void {
    if (this.last) this.offsetMs = this.last.end + performance.now() - this.last.at;
  }

  write({ track, key, data }: Frame<Encoded>, { pts, dts, duration }: Timing): void {
    const { offsetMs, offered } = this;
    const now = performance.now();
    if (track === 0 && !this.isAccepted) {
      offered.bytes += data.buffer.size;
      if (++offered.frames === PROVING_FRAMES) offered.provingBytes = offered.bytes;
    }
    this.sources[track]?.push(data.buffer, { pts: offsetMs + pts, dts: offsetMs + dts, duration, key });
    this.silentAudio?.pass(offsetMs + dts);
    this.last = { end: Math.max(this.last?.end ?? 0, offsetMs + pts + duration), at: now };
    this.waitingSince ??= now;
  }

  endTrack(): void {}

  close(): void {}

  /** Resolves once the sink has stopped, which may wait for its server. */
  release(): Promise<void> {
    return this.pipeline.disposeLater(true);
  }

  /** Throws once the connection is of no more use. */
  check(now: number): void {
    this.checkBus();
    if (!this.isBacklogged) this.hadRoomAt = now;
    if (now - this.hadRoomAt > BACKLOG_TIMEOUT_MS)
      throw new UserError(`the connection has had no room for ${BACKLOG_TIMEOUT_MS / 1000} s`);
    const received = this.receipts();
    const hasFramesQueued = this.sources.some(({ queuedBytes }) => queuedBytes > 0);
    if (received && received !== this.received) this.waitingSince = hasFramesQueued ? now : undefined;
    else if (received === undefined && !hasFramesQueued) this.waitingSince = undefined;
    this.received = received;
    if (now - (this.waitingSince ?? now) > SILENCE_TIMEOUT_MS) throw this.silence;
    if (this.isAccepted) return;
    const { bytes, provingBytes } = this.offered;
    const taken = bytes - (this.sources[0] as AppSrc).queuedBytes;
    if (received !== 0 && provingBytes > 0 && taken >= provingBytes) {
      this.acceptedAt = now;
      sendAtOnce(this.sink);
    } else if (provingBytes > 0 && now - this.began > ACCEPT_TIMEOUT_MS) {
      throw new UserError(`the server has not accepted the stream in ${ACCEPT_TIMEOUT_MS / 1000} s`);
    }
  }

  /** A count that rises while the server acknowledges data. It is 0 before it has, and nothing where that cannot be told. */
  private receipts(): number | undefined {
    if (this.tcpPort) return this.tcpWatch.acknowledgedBytes(this.tcpPort, this.began) || undefined;
    // srtsink may hold the lock of its statistics while it looks its server up.
    const stats = this.sink.isActive ? String(this.sink.property("stats")?.get()) : "";
    return Number(stats.match(/packet-ack-received=\(\w+\)(\d+)/)?.[1] ?? 0);
  }

  private checkBus(): void {
    const { bus, tcpPort } = this;
    try {
      bus.check();
      // rtspclientsink only warns of it.
      if (bus.ended || bus.complaints.some(({ debug }) => debug.includes("server closed the connection")))
        throw new UserError("the server has closed the connection");
    } catch (error) {
      if (tcpPort && this.tcpWatch.hasJustEnded(tcpPort, this.began)) throw this.silence;
      const complaint = bus.complaints.find(({ kind }) => kind === "error");
      throw complaint?.source === "sink" ? new UserError(explainComplaint(complaint, this.isRtsps)) : error;
    }
  }

  private get silence(): UserError {
    const what = this.isAccepted ? "has taken nothing" : "has not answered";
    return new UserError(`the server ${what} for ${SILENCE_TIMEOUT_MS / 1000} s`);
  }

  private get isAccepted(): boolean {
    return this.acceptedAt !== undefined;
  }
}
