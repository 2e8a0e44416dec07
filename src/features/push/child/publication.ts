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
import type { PushReport, PushTask } from "../messages";
import { leadIn, PLANS } from "../plan";
import { Backlog } from "./backlog";
import { explainComplaint } from "./explain";
import { Gate } from "./gate";
import { SilentAudio } from "./silent-audio";
import { SrtUplink } from "./srt-uplink";
import { TcpUplink } from "./tcp-uplink";
import type { Uplink } from "./uplink";

/** A muxer and a sink take fewer frames than this before the server has accepted the stream. */
const PROVING_FRAMES = 8;
/** MediaMTX takes some seconds of RTMP before it looks at the password, and hangs up. */
const RTMP_PROBATION_MS = 5000;
/** With the time that it takes to tell, a server that has frozen is given up within 10 s. */
const SILENCE_TIMEOUT_MS = 8000;
/** A sink that is stopped has this long to say goodbye to its server. */
const GOODBYE_MS = 2000;
/** Of frames that wait for the server to accept the stream, or for another track. */
const MAX_QUEUED_BYTES = 48 << 20;
/** So long after the server has accepted the stream, its backlog is what piled up until then, and says nothing of the link. */
const JOINING_MS = 2500;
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
  private readonly uplink: Uplink;
  private readonly backlog = new Backlog();
  private readonly gate: Gate;
  private isPlayed = false;
  /** When it had its turn to connect. */
  private began = performance.now();
  /** Of the leading track, until it is accepted. */
  private readonly offered = { frames: 0, bytes: 0, provingBytes: 0 };
  private advice: string | undefined;
  /** The frames that were skipped to catch up with the stream, until that is over. */
  private readonly joining = { skipped: 0, isOver: false };
  private offsetMs = 0;
  private last: { end: number; at: number } | undefined;

  constructor({ protocol, properties, caps, isProven }: PushTask, firstFrames: Frame<Encoded>[]) {
    this.protocol = protocol;
    this.isRtsps = String(properties.location).startsWith("rtsps:");
    const formats = caps.map(formatOf);
    const inputs = firstFrames.map(({ track }) => {
      const format = formats[track] as TrackFormat;
      const pad = { rtsp: `sink.sink_${track}`, srt: "mux.", rtmp: `mux.${format.media}` }[protocol];
      return [`appsrc name=in${track}`, track === 0 && "valve name=valve", leadIn(protocol, format), pad]
        .filter(Boolean)
        .join(" ! ");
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
    const [lead, valve] = [this.sources[0] as AppSrc, named("valve")];
    this.gate = new Gate(this.backlog, {
      get queuedBytes() {
        return lead.queuedBytes;
      },
      discard: (drop) => valve.configure({ drop }),
    });
    this.silentAudio = needsSilence ? new SilentAudio(new AppSrc(named("silence").pointer)) : undefined;
    const rtspPort = (): number => Number(URL.parse(String(properties.location))?.port) || RTSP_PORT;
    this.uplink =
      protocol === "srt"
        ? new SrtUplink(this.sink, named("pacer"))
        : new TcpUplink(protocol === "rtmp" ? Number(properties.port) : rtspPort());
    this.probationMs = protocol === "rtmp" && !isProven ? RTMP_PROBATION_MS : 0;
    this.bus = new BusWatch(pipeline);
    this.pipeline = pipeline;
  }

  /** A pause, as for a new worker, stays a pause, so that the server's time keeps to the clock. */
  startOver(): void {
    if (this.last) this.offsetMs = this.last.end + performance.now() - this.last.at;
  }

  write({ track, key, data }: Frame<Encoded>, { pts, dts, duration }: Timing): void {
    const { offsetMs, offered } = this;
    const now = performance.now();
    this.last = { end: Math.max(this.last?.end ?? 0, offsetMs + pts + duration), at: now };
    if (!(track === 0 ? this.gate.admitsLead(key, offsetMs + pts, data.buffer.size) : this.gate.admitsAudio)) return;
    if (track === 0 && !this.isAccepted) {
      offered.bytes += data.buffer.size;
      if (++offered.frames === PROVING_FRAMES) offered.provingBytes = offered.bytes;
    }
    this.sources[track]?.push(data.buffer, { pts: offsetMs + pts, dts: offsetMs + dts, duration, key });
    this.silentAudio?.pass(offsetMs + dts);
  }

  endTrack(): void {}

  close(): void {}

  /** Resolves once the sink has stopped. */
  async release(): Promise<void> {
    const timer = setTimeout(() => this.uplink.hangUp(), GOODBYE_MS);
    await this.pipeline.disposeLater(this.isPlayed);
    clearTimeout(timer);
    this.uplink.close();
  }

  /** Call several times a second. Throws once the connection is of no more use. */
  check(now: number): void {
    const { uplink, backlog, gate, joining } = this;
    const queued = this.sources.map(({ queuedBytes }) => queuedBytes);
    if (Math.max(...queued) > MAX_QUEUED_BYTES) throw new UserError("its sink takes no frames");
    if (!this.isPlayed) {
      this.isPlayed = uplink.mayConnect();
      this.began = now;
      // A sink may look its server up and connect as it starts.
      if (this.isPlayed) this.pipeline.playLater();
      return;
    }
    this.checkBus();
    // What a muxer holds back for another track's next frame does not wait for the link. RTSP has no muxer.
    const awaitsTrack = !this.isAccepted || (this.protocol !== "rtsp" && queued.includes(0));
    const behind = awaitsTrack ? 0 : queued.reduce((sum, bytes) => sum + bytes);
    const reading = uplink.read(now);
    if (reading) backlog.note(reading, gate.state === "emptying" ? 0 : behind, now);
    else backlog.silentSince ??= now;
    if (reading?.loss) gate.noteLoss();
    this.advice = reading?.advice ?? this.advice;
    this.checkServer(now);
    if (!this.isAccepted) this.checkAcceptance(reading !== undefined, now);
    if (this.acceptedAt === undefined) return;
    gate.check();
    if (joining.isOver) return;
    joining.skipped = gate.lost.skipped;
    joining.isOver = now - this.acceptedAt > JOINING_MS && (gate.state === "open" || !backlog.hasRoomFor(true));
  }

  report(now: number): PushReport {
    const { backlog, gate, joining } = this;
    const link = backlog.link.take(now);
    return {
      type: "progress",
      isLive: now - (this.acceptedAt ?? Infinity) >= this.probationMs,
      silentMs: now - (backlog.silentSince ?? now),
      delayMs: backlog.delayMs,
      skippedFrames: gate.lost.skipped - joining.skipped,
      damagedFrames: gate.lost.damaged,
      advice: this.advice,
      awaitsKeyFrame: gate.state === "skipping" && backlog.isDrained,
      link: joining.isOver ? link : undefined,
    };
  }

  private checkServer(now: number): void {
    const { silentSince = now, unreadSince = now } = this.backlog;
    if (now - Math.min(silentSince, unreadSince) <= SILENCE_TIMEOUT_MS) return;
    const silence = this.isAccepted ? "has taken nothing" : "has not answered";
    const what = silentSince <= unreadSince ? silence : "has left the stream unread";
    throw new UserError(`the server ${what} for ${SILENCE_TIMEOUT_MS / 1000} s`);
  }

  private checkAcceptance(isConnected: boolean, now: number): void {
    const { bytes, provingBytes } = this.offered;
    if (provingBytes === 0) return;
    if (isConnected && bytes - (this.sources[0] as AppSrc).queuedBytes >= provingBytes) {
      this.acceptedAt = now;
      sendAtOnce(this.sink);
    } else if (now - this.began > ACCEPT_TIMEOUT_MS) {
      throw new UserError(`the server has not accepted the stream in ${ACCEPT_TIMEOUT_MS / 1000} s`);
    }
  }

  private checkBus(): void {
    const { bus } = this;
    try {
      bus.check();
      // rtspclientsink only warns of it.
      if (bus.ended || bus.complaints.some(({ debug }) => debug.includes("server closed the connection")))
        throw new UserError("the server has closed the connection");
    } catch (error) {
      const complaint = bus.complaints.find(({ kind }) => kind === "error");
      throw complaint?.source === "sink" ? new UserError(explainComplaint(complaint, this.isRtsps)) : error;
    }
  }

  private get isAccepted(): boolean {
    return this.acceptedAt !== undefined;
  }
}
