import { request } from "./api";

function iceServersIn(links: string): RTCIceServer[] {
  const text = '("(?:[^"\\\\]|\\\\.)*")';
  const link = new RegExp(`<([^>]+)>; rel="ice-server"(?:; username=${text}; credential=${text})?`, "g");
  return Array.from(links.matchAll(link), ([, urls = "", username, credential]) =>
    username && credential ? { urls, username: JSON.parse(username), credential: JSON.parse(credential) } : { urls },
  );
}

/** One WebRTC session. */
export class Whep {
  readonly media = new MediaStream();
  private readonly connection = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
  private location: string | undefined;
  private closed = false;

  constructor(private readonly listener: { connected(): void; lost(): void }) {
    const { connection } = this;
    for (const kind of ["video", "audio"]) connection.addTransceiver(kind, { direction: "recvonly" });
    connection.ontrack = ({ track }) => this.media.addTrack(track);
    connection.onconnectionstatechange = () => {
      if (this.isConnected) listener.connected();
      else if (["disconnected", "failed", "closed"].includes(connection.connectionState)) this.lose();
    };
  }

  get isConnected(): boolean {
    return this.connection.connectionState === "connected";
  }

  /** The daemon needs none of our candidates, so the offer leaves before any are gathered. */
  async connect(stream: string, rendition: string): Promise<void> {
    const { connection } = this;
    const offer = await connection.createOffer();
    const path = `whep/${encodeURIComponent(stream)}`;
    const headers = { "Content-Type": "application/sdp" };
    const response = await request(`${path}?${new URLSearchParams({ rendition })}`, {
      method: "POST",
      headers,
      body: offer.sdp,
    });
    this.location = `${path}/${response.headers.get("Location")?.split("/").pop()}`;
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
  }

  /** Resolves once the daemon has been told. */
  async close(): Promise<void> {
    const { location, isConnected } = this;
    this.location = undefined;
    this.closed = true;
    this.connection.close();
    // Closing a connection that is up tells the daemon already.
    if (location && !isConnected) await request(location, { method: "DELETE", keepalive: true }).catch(() => undefined);
  }

  private lose(): void {
    this.location = undefined;
    if (!this.closed) this.listener.lost();
  }
}
