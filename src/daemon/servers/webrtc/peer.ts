import type { PeerConnection, Track } from "node-datachannel";
import { type Clock, withTimeout } from "../../../common/base/clock";
import { messageOf } from "../../../common/base/errors";
import { randomNumber } from "../../../common/base/random";
import { Refusal } from "../../../common/base/refusal";
import { type Config, webrtcPort } from "../../../common/config/config";
import { LIVE } from "../../../common/rtp/cursor";
import { WEBRTC_PACKET_BYTES } from "../../../common/rtp/packet";
import { CNAME, type Session } from "../../sessions/session";
import type { Addon } from "./addon";
import type { Slot } from "./offer";
import { holdPort } from "./shared-port";
import { TrackTransport } from "./transport";

/** How long a STUN server may take. The device's own addresses are known at once. */
const GATHERING_WAIT_MS = 2000;

/** One viewer's WebRTC connection. */
export class Peer {
  private readonly connection: PeerConnection;
  private readonly tracks: Track[] = [];
  private readonly port: number;

  constructor(
    private readonly addon: Addon,
    config: Config,
    private readonly session: Session,
    private readonly clock: Clock,
  ) {
    this.port = webrtcPort(config);
    holdPort(addon, this.port, config.api.bind);
    this.connection = new addon.PeerConnection("viewer", {
      // A relay is for the viewer to use: on one shared port the daemon cannot.
      iceServers: config.webrtc.ice_servers.filter((server) => /^stun:/i.test(server)),
      bindAddress: config.api.bind,
      enableIceUdpMux: true,
      portRangeBegin: this.port,
      portRangeEnd: this.port,
    });
    this.connection.onStateChange((state) => {
      if (state === "connected") session.markJoined();
      else if (state !== "new" && state !== "connecting") session.close(`its connection is ${state}`);
    });
  }

  /** Returns the answer, with all of its candidates. */
  async answer(offer: string, slots: Slot[]): Promise<string> {
    const { connection, session } = this;
    const gathered = Promise.withResolvers<void>();
    connection.onGatheringStateChange((state) => {
      if (state === "complete") gathered.resolve();
    });
    try {
      for (const slot of slots) this.addTrack(slot);
      // This makes the answer too. A failure in the addon's setLocalDescription would abort the process.
      connection.setRemoteDescription(offer, "offer");
    } catch (error) {
      const cause = messageOf(error);
      if (!/gather/i.test(cause)) throw new Refusal("bad_request", `the offer cannot be used (${cause})`);
      const fix = "if another program has it, change [webrtc] port";
      throw new Refusal("unsupported", `WebRTC cannot open UDP port ${this.port}; ${fix}`);
    }
    await withTimeout(gathered.promise, GATHERING_WAIT_MS, this.clock);
    const answer = session.closed ? undefined : connection.localDescription()?.sdp;
    if (!answer) throw new Refusal("unavailable", "the session was ended while it started; try again");
    return answer;
  }

  close(): void {
    for (const track of this.tracks) track.close();
    this.connection.close();
  }

  private addTrack({ mid, media, codec, track: index }: Slot): void {
    const { addon, session } = this;
    const direction = index === undefined ? "Inactive" : "SendOnly";
    const { payloadType, rtpMap, parameters } = codec;
    const description = media === "video" ? new addon.Video(mid, direction) : new addon.Audio(mid, direction);
    const profile: [string] | [] = parameters ? [parameters] : [];
    // A video codec comes with NACK and PLI feedback.
    if ("addVideoCodec" in description) description.addVideoCodec(payloadType, rtpMap, ...profile);
    else description.addAudioCodec(payloadType, rtpMap, ...profile);
    const ssrc = randomNumber();
    // One CNAME and one media stream, so that video and audio are played in sync.
    if (index !== undefined) description.addSSRC(ssrc, CNAME, session.stream.name, `track${index}`);
    const track = this.connection.addTrack(description);
    this.tracks.push(track);
    if (index === undefined) return;

    if (media === "video") track.setMediaHandler(new addon.RtcpNackResponder());
    // A low first sequence number keeps SRTP's rollover count at 0 for the viewer's first packets.
    const renumbering = {
      ssrc,
      payloadType,
      firstSequence: randomNumber() & 0x7fff,
      maxPacketBytes: WEBRTC_PACKET_BYTES,
    };
    const via = { kind: "tap", transport: new TrackTransport(track) } as const;
    const consumer = session.consumers.add({
      ...LIVE,
      track: session.selection.tracks[index] as number,
      renumbering,
      via,
    });
    track.onOpen(() => {
      if (!session.closed) consumer.play();
    });
    track.onMessage((packet) => {
      if (!session.closed) consumer.receiveRtcp(packet);
    });
  }
}
