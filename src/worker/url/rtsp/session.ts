/** One RTSP session with a camera, from DESCRIBE to TEARDOWN. Only the tracks that are used are set up. */
import { CameraTrack } from "../../../media/camera/camera-track";
import { type Offer, type OfferedTrack, readOffer } from "../../../media/camera/description";
import type { Reply } from "../../../media/camera/replies";
import { Resequencer } from "../../../media/camera/resequencer";
import { isRtcp, RTP_HEADER } from "../../../media/rtp/packet";
import { decodeSenderReport, encodeEmptyReport } from "../../../media/rtp/rtcp";
import { UserError } from "../../../platform/base/errors";
import { randomNumber } from "../../../platform/base/random";
import type { RtspClient } from "./client";
import { UdpPorts } from "./udp-ports";

const REPORT_INTERVAL_MS = 5000;
/** RFC 2326, 12.37. */
const DEFAULT_TIMEOUT_S = 60;
const KEEP_ALIVE_MS = { least: 500, most: 15_000 };
/** A camera that has answered no keep-alive, and sent no packet, for this long is gone. */
const MAX_SILENCE_MS = 35_000;

export type Transport = "TCP" | "UDP";

/** The camera has answered, and not with a yes. */
export class Refused extends UserError {
  constructor(
    request: string,
    readonly reply: Reply,
  ) {
    super(`the camera answered ${request} with ${reply.status} ${reply.reason}`.trim());
  }
}

const headerOf = ({ headers }: Reply, name: string): string => headers.get(name)?.[0] ?? "";

type Way = { kind: "TCP"; rtp: number; rtcp: number } | { kind: "UDP"; ports: UdpPorts; order: Resequencer };

export class Session {
  /** What it waits for, while it has not begun to play. */
  step = "the connection";
  private readonly ways = new Map<CameraTrack, Way>();
  private url = "";
  private keepAlive = { method: "OPTIONS", intervalMs: KEEP_ALIVE_MS.most, at: Infinity };
  private reportAt = Infinity;
  private readonly report = encodeEmptyReport(randomNumber(), "ros3d-stream");

  constructor(readonly client: RtspClient) {
    client.onPacket = (channel, packet) => {
      for (const [track, way] of this.ways)
        if (way.kind === "TCP" && (channel === way.rtp || channel === way.rtcp)) this.receive(track, packet);
    };
  }

  get descriptors(): number[] {
    const udp = [...this.ways.values()].flatMap((way) => (way.kind === "UDP" ? way.ports.descriptors : []));
    return [this.client.descriptor ?? [], udp].flat();
  }

  async describe(url: string): Promise<Offer> {
    await this.client.open();
    this.step = "OPTIONS";
    // A camera that refuses this may still play.
    const options = await this.client.request("OPTIONS", url);
    if (headerOf(options, "public").includes("GET_PARAMETER")) this.keepAlive.method = "GET_PARAMETER";
    if (options.headers.has("location") && options.status >= 300) throw new Refused("OPTIONS", options);
    const reply = await this.ask("DESCRIBE", url, { Accept: "application/sdp" });
    const base = [headerOf(reply, "content-base"), headerOf(reply, "content-location")].find((each) =>
      /^rtsp/i.test(each),
    );
    const offer = readOffer(reply.body, base ?? url);
    this.url = offer.url;
    return offer;
  }

  async setUp(offered: OfferedTrack, transport: Transport, video?: CameraTrack): Promise<CameraTrack> {
    const track = new CameraTrack(offered, video);
    const channel = 2 * this.ways.size;
    const ports =
      transport === "UDP" && (await UdpPorts.open(this.client.remoteAddress, (packet) => this.receive(track, packet)));
    if (ports)
      this.ways.set(track, { kind: "UDP", ports, order: new Resequencer((packet, at) => track.push(packet, at)) });
    const wanted = ports
      ? `RTP/AVP;unicast;client_port=${ports.range}`
      : `RTP/AVP/TCP;unicast;interleaved=${channel}-${channel + 1}`;
    const request = `SETUP of its ${offered.media} by ${transport}`;
    const reply = await this.ask("SETUP", offered.url, { Transport: wanted }, request);
    const [, session, timeout] = headerOf(reply, "session").match(/^([^;\s]+)(?:.*?;\s*timeout\s*=\s*(\d+))?/i) ?? [];
    this.client.session ??= session;
    const halfTimeout = 500 * (Number(timeout) || DEFAULT_TIMEOUT_S);
    this.keepAlive.intervalMs = Math.max(KEEP_ALIVE_MS.least, Math.min(this.keepAlive.intervalMs, halfTimeout));
    const given = headerOf(reply, "transport");
    // The camera may choose other channels, or name none.
    const [, rtp = channel, rtcp = Number(rtp) + 1] = given.match(/\binterleaved=(\d+)(?:-(\d+))?/) ?? [];
    if (ports) ports.accept(given);
    else if (/server_port=/.test(given) && !/\/TCP|interleaved/.test(given))
      throw new Refused(request, { ...reply, reason: "and a UDP transport" });
    else this.ways.set(track, { kind: "TCP", rtp: Number(rtp), rtcp: Number(rtcp) });
    return track;
  }

  async play(): Promise<void> {
    await this.ask("PLAY", this.url, { Range: "npt=0.000-" });
    this.reportAt = performance.now();
    this.keepAlive.at = this.reportAt + this.keepAlive.intervalMs;
  }

  /** Keeps the session alive, and returns when to call again. Throws once the camera has gone. */
  advance(now: number): number {
    const { client, keepAlive } = this;
    if (client.isClosed) throw new UserError("the camera closed the connection");
    // The reply to the last keep-alive has had its time, even if this process was paused.
    if (now >= keepAlive.at && keepAlive.at - client.heardAt > MAX_SILENCE_MS)
      throw new UserError(`the camera has sent nothing, and answered nothing, for ${MAX_SILENCE_MS / 1000} s`);
    if (now >= keepAlive.at) {
      keepAlive.at = now + keepAlive.intervalMs;
      client.keepAlive(keepAlive.method, this.url);
    }
    const isReportDue = now >= this.reportAt;
    if (isReportDue) this.reportAt = now + REPORT_INTERVAL_MS;
    let wake = Math.min(keepAlive.at, this.reportAt);
    for (const way of this.ways.values()) {
      if (way.kind === "UDP") wake = Math.min(wake, way.order.release(now));
      if (isReportDue && way.kind === "UDP") way.ports.sendRtcp(this.report);
      else if (isReportDue && way.kind === "TCP") client.sendPacket(way.rtcp, this.report);
    }
    return wake;
  }

  /** A camera has few sessions, and would keep this one until it timed out. */
  close(): void {
    if (this.client.session) this.client.send("TEARDOWN", this.url);
    this.client.close();
    for (const way of this.ways.values()) if (way.kind === "UDP") way.ports.close();
    this.ways.clear();
  }

  private async ask(method: string, url: string, headers: Record<string, string>, request = method): Promise<Reply> {
    this.step = request;
    const reply = await this.client.request(method, url, headers);
    if (reply.status >= 300) throw new Refused(request, reply);
    return reply;
  }

  private receive(track: CameraTrack, packet: Buffer): void {
    if (packet.length < RTP_HEADER || (packet[0] as number) >> 6 !== 2) return;
    const now = performance.now();
    const way = this.ways.get(track);
    this.client.heardAt = now;
    if (isRtcp(packet)) track.report = decodeSenderReport(packet) ?? track.report;
    else if (way?.kind === "UDP") way.order.push(packet, now);
    else track.push(packet, now);
  }
}
