import { DATA_CHANNEL, PACED } from "../../api/data";
import type { Failure } from "../base/device";
import { sleep } from "../base/lifetime";
import { between, RTP_TICKS_PER_MS } from "../base/timing";
import type { FrameFacts } from "../base/video";
import type { Media } from "./state";
import { ENDED, noteOwnSession, type Target, type Transport } from "./transport";

const FIRST_FRAME_POLL_MS = 200;
const POLL_MS = 500;
const FIRST_FRAME_TIMEOUT_MS = 6000;
/** ICE's small packets may get through where video does not, as when the path's MTU has shrunk. */
const STUCK_TIMEOUT_MS = 8000;
/** Fewer may be a single frame that is still on its way. */
const MIN_STUCK_REPORTS = 3;

function iceServersIn(links: string): RTCIceServer[] {
  const text = '("(?:[^"\\\\]|\\\\.)*")';
  const link = new RegExp(`<([^>]+)>; rel="ice-server"(?:; username=${text}; credential=${text})?`, "g");
  return Array.from(links.matchAll(link), ([, urls = "", username, credential]) =>
    username && credential ? { urls, username: JSON.parse(username), credential: JSON.parse(credential) } : { urls },
  );
}

/** One WebRTC session. */
export class Whep implements Transport {
  session: number | undefined;
  /** Frames decoded, or with no video, packets received. */
  progress = 0;
  isOpen = true;
  readonly channel: RTCDataChannel | undefined;
  private readonly ending = Promise.withResolvers<Failure>();
  private readonly starting = Promise.withResolvers<undefined>();
  readonly ended = this.ending.promise;
  /** Resolves at the first frame, or for a stream with no video, the first audio. */
  readonly started = this.starting.promise;
  private readonly tracks = new MediaStream();
  private readonly connection = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
  private location: string | undefined;

  constructor(
    private readonly target: Target,
    private readonly video: HTMLVideoElement,
  ) {
    const { connection } = this;
    for (const kind of ["video", "audio"]) connection.addTransceiver(kind, { direction: "recvonly" });
    // A command that has to be sent again is too late, and must not hold up the next.
    const unreliable = { ordered: false, maxRetransmits: 0, protocol: PACED };
    this.channel = target.hasData ? connection.createDataChannel(DATA_CHANNEL, unreliable) : undefined;
    connection.ontrack = ({ track }) => this.tracks.addTrack(track);
    connection.onconnectionstatechange = () => {
      if (["disconnected", "failed", "closed"].includes(connection.connectionState)) this.lose();
    };
  }

  get isConnected(): boolean {
    return this.connection.connectionState === "connected";
  }

  get media(): Media {
    const agreed = this.connection.getTransceivers().filter(({ currentDirection }) => currentDirection === "recvonly");
    const kinds = agreed.map(({ receiver }) => receiver.track.kind);
    return { transport: "webrtc", hasVideo: kinds.includes("video"), hasAudio: kinds.includes("audio") };
  }

  /** Why no frame has come so far. */
  get silence(): Failure {
    const unconnected = `no video comes over WebRTC; is UDP port ${this.target.webrtcPort} open?`;
    return { code: "no_webrtc", message: this.isConnected ? "WebRTC connected, but gave no frame" : unconnected };
  }

  /** The daemon needs none of our candidates, so the offer leaves before any are gathered. */
  async connect(): Promise<void> {
    const { connection } = this;
    const { device, stream, rendition, delay } = this.target;
    const offer = await connection.createOffer();
    const path = `whep/${encodeURIComponent(stream)}`;
    const init = { method: "POST", headers: { "Content-Type": "application/sdp" }, body: offer.sdp };
    const response = await device.request(`${path}?${new URLSearchParams({ rendition, delay })}`, init);
    const { headers } = response;
    this.location = `${path}/${headers.get("Location")?.split("/").pop()}`;
    this.session = Number(headers.get("Session-Id"));
    noteOwnSession(this.session);
    const sdp = await response.text();
    if (!this.isOpen) return this.end(ENDED);
    const iceServers = iceServersIn(headers.get("Link") ?? "");
    if (iceServers.length > 0) connection.setConfiguration({ ...connection.getConfiguration(), iceServers });
    await connection.setLocalDescription(offer);
    await connection.setRemoteDescription({ type: "answer", sdp });
    // The daemon's goodbye shows here at once, and in the connection's state only seconds later.
    const dtls = connection.getReceivers()[0]?.transport;
    dtls?.addEventListener("statechange", () => dtls.state === "closed" && this.lose());
    void this.watch();
  }

  attach(): void {
    this.video.removeAttribute("src");
    this.video.srcObject = this.tracks;
  }

  /** The timestamp is the capture time, but wraps every 13 hours. The device's clock tells which round it is in. */
  captureTimeOf({ rtpTimestamp }: FrameFacts): number | undefined {
    const now = this.target.device.now() ?? Date.now();
    return rtpTimestamp === undefined ? undefined : now + between(now, rtpTimestamp / RTP_TICKS_PER_MS);
  }

  /** `ended` waits until the daemon has been told, since an MP4 may need this session's place among the viewers. */
  async end(why: Failure): Promise<void> {
    const { location, isConnected } = this;
    this.location = undefined;
    this.isOpen = false;
    // Closing a connection that is up tells the daemon already. One that is nearly up may too, so the request goes first.
    if (location && !isConnected) {
      await this.target.device.request(location, { method: "DELETE", keepalive: true }).catch(() => undefined);
    }
    this.connection.close();
    this.ending.resolve(why);
  }

  /** `sent` counts the video packets that the daemon's sender reports tell of. */
  private async count(): Promise<{ received: number; sent: number }> {
    const { hasVideo } = this.media;
    const counts = { received: 0, sent: 0 };
    const report = await this.connection.getStats().catch(() => undefined);
    report?.forEach(({ type, kind, framesDecoded = 0, packetsReceived = 0, packetsSent = 0 }) => {
      if (type === "inbound-rtp") counts.received += hasVideo ? framesDecoded : packetsReceived;
      else if (type === "remote-outbound-rtp" && kind === "video") counts.sent = packetsSent;
    });
    return counts;
  }

  private async watch(): Promise<void> {
    const deadline = performance.now() + FIRST_FRAME_TIMEOUT_MS;
    let lastSent = 0;
    /** When each sender report came that told of more packets, since the last frame. */
    let unanswered: number[] = [];
    while (this.isOpen) {
      await sleep(this.progress > 0 ? POLL_MS : FIRST_FRAME_POLL_MS);
      const now = performance.now();
      const { received, sent } = await this.count();
      if (!this.isOpen) return;
      if (received > this.progress) unanswered = [];
      else if (sent > lastSent) unanswered.push(now);
      this.progress = Math.max(this.progress, received);
      lastSent = sent;
      if (this.progress > 0) this.starting.resolve(undefined);
      else if (now > deadline) return this.end(this.silence);
      if (unanswered.length >= MIN_STUCK_REPORTS && now - (unanswered[0] as number) > STUCK_TIMEOUT_MS) {
        return this.end({ code: "no_webrtc", message: "its video stopped coming through over WebRTC" });
      }
    }
  }

  private lose(): void {
    this.location = undefined;
    const hasPlayed = this.progress > 0 || (this.video.srcObject === this.tracks && this.video.readyState > 0);
    if (this.isOpen) void this.end(hasPlayed ? ENDED : this.silence);
  }
}
