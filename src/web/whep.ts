import { authorization, request } from "./api";
import { ownSessions } from "./own-sessions";

function iceServersIn(links: string): RTCIceServer[] {
  const text = '("(?:[^"\\\\]|\\\\.)*")';
  const link = new RegExp(`<([^>]+)>; rel="ice-server"(?:; username=${text}; credential=${text})?`, "g");
  return Array.from(links.matchAll(link), ([, urls = "", username, credential]) =>
    username && credential ? { urls, username: JSON.parse(username), credential: JSON.parse(credential) } : { urls },
  );
}

const FIRST_FRAME_POLL_MS = 200;
const POLL_MS = 500;
/** ICE's small packets may get through where video does not, as when the path's MTU has shrunk. */
const STUCK_TIMEOUT_MS = 8000;
/** Fewer may be a single frame that is still on its way. */
const MIN_STUCK_REPORTS = 3;

export interface WhepListener {
  /** The first frame has come, or for a stream with no video, the first audio. */
  flowing(): void;
  /** More has come since the last call. */
  progressed(): void;
  /** Video is being sent, and none of it can be decoded any more. */
  stuck(): void;
  lost(): void;
}

/** One WebRTC session. */
export class Whep {
  readonly media = new MediaStream();
  private readonly connection = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
  /** The id of its session, once the daemon has answered. */
  session: number | undefined;
  /** The user may have signed out by the time that the session is ended. */
  private readonly headers = authorization();
  private location: string | undefined;
  private closed = false;

  constructor(private readonly listener: WhepListener) {
    const { connection } = this;
    for (const kind of ["video", "audio"]) connection.addTransceiver(kind, { direction: "recvonly" });
    connection.ontrack = ({ track }) => this.media.addTrack(track);
    connection.onconnectionstatechange = () => {
      if (["disconnected", "failed", "closed"].includes(connection.connectionState)) this.lose();
    };
  }

  get isConnected(): boolean {
    return this.connection.connectionState === "connected";
  }

  /** Whether the daemon has agreed to send that. */
  has(kind: "video" | "audio"): boolean {
    const transceiver = this.connection.getTransceivers().find(({ receiver }) => receiver.track.kind === kind);
    return transceiver?.currentDirection === "recvonly";
  }

  /** The daemon needs none of our candidates, so the offer leaves before any are gathered. */
  async connect(stream: string, rendition: string): Promise<void> {
    const { connection } = this;
    const offer = await connection.createOffer();
    const path = `whep/${encodeURIComponent(stream)}`;
    const headers = { ...this.headers, "Content-Type": "application/sdp" };
    const response = await request(`${path}?${new URLSearchParams({ rendition })}`, {
      method: "POST",
      headers,
      body: offer.sdp,
    });
    this.location = `${path}/${response.headers.get("Location")?.split("/").pop()}`;
    this.session = Number(response.headers.get("Session-Id"));
    ownSessions.add(this.session);
    const sdp = await response.text();
    if (this.closed) return this.close();
    const iceServers = iceServersIn(response.headers.get("Link") ?? "");
    if (iceServers.length > 0) connection.setConfiguration({ ...connection.getConfiguration(), iceServers });
    await connection.setLocalDescription(offer);
    await connection.setRemoteDescription({ type: "answer", sdp });
    // The daemon's goodbye shows here at once, and in the connection's state only seconds later.
    const transport = connection.getReceivers()[0]?.transport;
    transport?.addEventListener("statechange", () => {
      if (transport.state === "closed") this.lose();
    });
    void this.watch();
  }

  /** Resolves once the daemon has been told. */
  async close(): Promise<void> {
    const { location, isConnected, headers } = this;
    this.location = undefined;
    this.closed = true;
    // Closing a connection that is up tells the daemon already. One that is nearly up may too, so the request goes first.
    if (location && !isConnected)
      await request(location, { method: "DELETE", headers, keepalive: true }).catch(() => undefined);
    this.connection.close();
  }

  /** Frames decoded, and the video packets that the daemon's sender reports say were sent. */
  private async progress(): Promise<{ received: number; sent: number }> {
    const hasVideo = this.has("video");
    const progress = { received: 0, sent: 0 };
    const report = await this.connection.getStats().catch(() => undefined);
    report?.forEach(({ type, kind, framesDecoded = 0, packetsReceived = 0, packetsSent = 0 }) => {
      if (type === "inbound-rtp") progress.received += hasVideo ? framesDecoded : packetsReceived;
      else if (type === "remote-outbound-rtp" && kind === "video") progress.sent = packetsSent;
    });
    return progress;
  }

  private async watch(): Promise<void> {
    let last = { received: 0, sent: 0 };
    /** When each sender report came that told of more packets, since the last frame. */
    let unanswered: number[] = [];
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, last.received > 0 ? POLL_MS : FIRST_FRAME_POLL_MS));
      const current = await this.progress();
      if (this.closed) return;
      const now = performance.now();
      if (current.received > 0 && last.received === 0) this.listener.flowing();
      if (current.received > last.received) {
        unanswered = [];
        this.listener.progressed();
      } else if (current.sent > last.sent) unanswered.push(now);
      last = current;
      if (unanswered.length >= MIN_STUCK_REPORTS && now - (unanswered[0] as number) > STUCK_TIMEOUT_MS) {
        return this.listener.stuck();
      }
    }
  }

  private lose(): void {
    this.location = undefined;
    if (!this.closed) this.listener.lost();
  }
}
