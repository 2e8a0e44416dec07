import type { PeerConnection, Track } from "node-datachannel";
import { isRtcp } from "../../../media/rtp/packet";
import { withTimeout } from "../../../platform/base/clock";
import { messageOf } from "../../../platform/base/errors";
import type { Addon } from "./addon";
import { withCandidates } from "./candidates";
import { Channel, MAX_CHANNEL_BYTES } from "./channel";
import { Extender } from "./extensions";
import {
  type DelayRange,
  EXTENSION_URIS,
  type Extensions,
  type Packets,
  type PeerEvent,
  type SlotPlan,
} from "./messages";
import type { Party } from "./path";
import type { SharedPort } from "./shared-port";

/** The addon has only its loopback address to find. */
const GATHERING_WAIT_MS = 2000;
/** The addon says goodbye from a thread of its own, by way of the viewer's path. */
const GOODBYE_MS = 500;

export interface ConnectionListener {
  tell(event: PeerEvent): void;
  rtcp(slot: number, packet: Buffer): void;
}

/** One viewer's connection in the addon, which does its ICE, DTLS and SRTP. */
export class Connection {
  readonly channel: Channel;
  private readonly connection: PeerConnection;
  private readonly slots: { track: Track; extender: Extender | undefined }[] = [];
  private party: Party | undefined;
  private admission: Disposable | undefined;
  private isClosed = false;

  constructor(
    private readonly addon: Addon,
    private readonly port: SharedPort,
    private readonly listener: ConnectionListener,
  ) {
    this.connection = new addon.PeerConnection("viewer", {
      iceServers: [],
      bindAddress: port.addon.address,
      enableIceUdpMux: true,
      portRangeBegin: port.addon.port,
      portRangeEnd: port.addon.port,
      maxMessageSize: MAX_CHANNEL_BYTES,
    });
    this.channel = new Channel(this.connection, listener.tell);
    this.connection.onStateChange((state) => {
      if (state === "connected") listener.tell({ type: "connected" });
      else if (state !== "new" && state !== "connecting")
        listener.tell({ type: "ended", reason: `its connection is ${state}` });
    });
  }

  async answer(offer: string, slots: SlotPlan[], candidates: Promise<string>): Promise<void> {
    const { connection, listener } = this;
    const gathered = Promise.withResolvers<void>();
    connection.onGatheringStateChange((state) => {
      if (state === "complete") gathered.resolve();
    });
    try {
      for (const slot of slots) this.addTrack(slot);
      // This makes the answer too. A failure in the addon's setLocalDescription would abort the process.
      connection.setRemoteDescription(offer, "offer");
    } catch (error) {
      return listener.tell({
        type: "refused",
        reason: "bad_request",
        message: `the offer cannot be used (${messageOf(error)})`,
      });
    }
    const [lines] = await Promise.all([candidates, withTimeout(gathered.promise, GATHERING_WAIT_MS)]);
    if (this.isClosed) return;
    const sdp = connection.localDescription()?.sdp ?? "";
    const [ufrag, password] = ["ufrag", "pwd"].map((name) => sdp.match(new RegExp(`^a=ice-${name}:(\\S+)`, "m"))?.[1]);
    if (!ufrag || !password) return listener.tell({ type: "ended", reason: "its offer got no answer" });
    const onFull = (isFull: boolean): void => listener.tell({ type: isFull ? "full" : "room" });
    this.party = { password, paths: new Set(), active: undefined, onFull };
    this.admission = this.port.admit(ufrag, this.party);
    listener.tell({ type: "answer", sdp: withCandidates(sdp, lines) });
  }

  send({ slot, data, sizes }: Packets): void {
    const { track, extender } = this.slots[slot] ?? {};
    try {
      for (let index = 0, at = 0; index < sizes.length; at += sizes[index++] as number) {
        const packet = data.subarray(at, at + (sizes[index] as number)) as Buffer;
        track?.sendMessageBinary(extender && !isRtcp(packet) ? extender.apply(packet) : packet);
      }
    } catch {
      // The track has closed on its own thread, and its callback is on the way.
    }
    this.party?.active?.drain();
  }

  setDelay(slot: number, range: DelayRange): void {
    this.slots[slot]?.extender?.setDelay(range);
  }

  close(): void {
    this.isClosed = true;
    for (const { track } of this.slots) track.close();
    this.channel.close();
    this.connection.close();
    setTimeout(() => this.admission?.[Symbol.dispose](), GOODBYE_MS);
  }

  private addTrack({ mid, media, payloadType, rtpMap, parameters, extensions, delay, source }: SlotPlan): void {
    const { addon, listener } = this;
    const direction = source ? "SendOnly" : "Inactive";
    const description = media === "video" ? new addon.Video(mid, direction) : new addon.Audio(mid, direction);
    const profile: [string] | [] = parameters ? [parameters] : [];
    // A video codec comes with NACK and PLI feedback.
    if ("addVideoCodec" in description) description.addVideoCodec(payloadType, rtpMap, ...profile);
    else description.addAudioCodec(payloadType, rtpMap, ...profile);
    const used = Object.entries(extensions) as [keyof Extensions, number][];
    for (const [name, id] of used) description.parseSdpLine(`a=extmap:${id} ${EXTENSION_URIS[name]}`);
    if (extensions.transportWide) description.parseSdpLine(`a=rtcp-fb:${payloadType} transport-cc`);
    // Either line, by its version, has Chromium ask for the round trip, by which it times its NACKs.
    if (source && media === "video") {
      description.parseSdpLine(`a=rtcp-fb:${payloadType} rrtr`);
      description.parseSdpLine("a=rtcp-xr:rcvr-rtt=all");
    }
    if (source) description.addSSRC(source.ssrc, source.cname, source.stream, source.track);
    const track = this.connection.addTrack(description);
    const slot =
      this.slots.push({ track, extender: used.length > 0 ? new Extender(extensions, delay) : undefined }) - 1;
    if (!source) return;
    track.onOpen(() => listener.tell({ type: "ready", slot }));
    track.onMessage((packet) => listener.rtcp(slot, packet));
  }
}
