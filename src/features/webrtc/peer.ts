import type { Delay } from "../../api/constants";
import { CNAME, type Consumer, type Session } from "../../core/sessions/session";
import type { Transport } from "../../media/rtp/consumer";
import { LIVE } from "../../media/rtp/cursor";
import { WEBRTC_PACKET_BYTES } from "../../media/rtp/packet";
import { type Clock, withTimeout } from "../../platform/base/clock";
import { randomNumber } from "../../platform/base/random";
import { Refusal } from "../../platform/base/refusal";
import { type OpenLink, PeerChannel } from "./channel";
import type { DelayRange, PeerEvent, SlotPlan } from "./child/messages";
import type { Slot } from "./offer";
import { PlayoutDelay } from "./playout-delay";
import type { PeerListener, WebRtcProcess } from "./process";

/** The process may have to start first, on a slow board. */
const ANSWER_TIMEOUT_MS = 15_000;
/** What a browser takes when it is told no bound. */
const ANY_DELAY_MS = 10_000;

/**
 * With bounds of 0, Chromium shows each frame as soon as it is whole. It keeps video in step with audio only where it
 * has room to choose.
 */
function rangeOf(delayMs: number, followsAudio: boolean): DelayRange {
  return { least: delayMs, most: followsAudio ? ANY_DELAY_MS : delayMs };
}

/** One viewer's WebRTC connection: its consumers here, and its end in the WebRTC process. */
export class Peer implements PeerListener {
  /** Why the WebRTC process has ended it, if it has. */
  refusal: Refusal | undefined;
  private readonly id: number;
  /** By slot. */
  private readonly consumers = new Map<number, Consumer>();
  private readonly answered = Promise.withResolvers<string | Refusal>();
  private readonly channel: PeerChannel;
  private isFull = false;

  constructor(
    private readonly process: WebRtcProcess,
    private readonly session: Session,
    private readonly clock: Clock,
    openLink: OpenLink | undefined,
  ) {
    this.id = process.add(this);
    this.channel = new PeerChannel(process, this.id, openLink);
    session.closing.on(() => {
      this.channel.close();
      process.remove(this.id);
      this.answered.resolve(new Refusal("unavailable", "the session was ended while it started; try again"));
    });
  }

  /** Returns the answer, with all of its candidates. */
  async answer(offer: string, slots: Slot[], delay: Delay): Promise<string> {
    const followsAudio = delay === "auto" && slots.some(({ media, track }) => media === "audio" && track !== undefined);
    this.process.send({
      type: "open",
      peer: this.id,
      offer,
      slots: slots.map((slot, index) => this.plan(slot, index, rangeOf(0, followsAudio))),
    });
    const delayed = slots.findIndex(({ extensions }) => extensions.playoutDelay);
    if (delay === "auto" && delayed >= 0) this.steerDelay(delayed, followsAudio);
    if (!(await withTimeout(this.answered.promise, ANSWER_TIMEOUT_MS, this.clock))) this.process.abort("has hung");
    const answer = await this.answered.promise;
    if (answer instanceof Refusal) throw answer;
    return answer;
  }

  handleEvent(event: PeerEvent): void {
    const { session } = this;
    switch (event.type) {
      case "answer":
        this.answered.resolve(event.sdp);
        break;
      case "refused":
        this.refusal = new Refusal(event.reason, event.message);
        this.answered.resolve(this.refusal);
        session.close(event.message);
        break;
      case "connected":
        session.markJoined();
        break;
      case "ended":
        session.close(event.reason);
        break;
      case "ready":
        this.consumers.get(event.slot)?.play();
        break;
      case "channel":
        this.channel.handleEvent(event);
        break;
      default:
        this.isFull = event.type === "full";
        this.handleDrain();
    }
  }

  handleRtcp(slot: number, packet: Buffer): void {
    this.consumers.get(slot)?.receiveRtcp(packet);
  }

  handleDrain(): void {
    if (!this.isFull) for (const consumer of this.consumers.values()) consumer.unblock();
    this.channel.drain();
  }

  private steerDelay(slot: number, followsAudio: boolean): void {
    const consumer = this.consumers.get(slot) as Consumer;
    const policy = new PlayoutDelay();
    consumer.linkJudged.on(() => {
      if (policy.update(consumer.totals.resentPackets, consumer.idleRoundTripMs ?? 0, this.clock.now()))
        this.process.send({ type: "delay", peer: this.id, slot, range: rangeOf(policy.delayMs, followsAudio) });
    });
  }

  private plan({ mid, media, codec, extensions, track: index }: Slot, slot: number, delay: DelayRange): SlotPlan {
    const { session } = this;
    const { payloadType, rtpMap, parameters } = codec;
    const plan = { mid, media, payloadType, rtpMap, parameters, extensions, delay };
    if (index === undefined) return plan;
    const ssrc = randomNumber();
    // A low first sequence number keeps SRTP's rollover count at 0 for the viewer's first packets.
    const renumbering = {
      ssrc,
      payloadType,
      firstSequence: randomNumber() & 0x7fff,
      maxPacketBytes: WEBRTC_PACKET_BYTES,
      tellsCaptureTime: media === "video",
    };
    const track = session.selection.tracks[index] as number;
    const via = { kind: "tap", transport: this.transportFor(slot) } as const;
    this.consumers.set(slot, session.consumers.add({ ...LIVE, track, renumbering, resends: true, via }));
    // One CNAME and one media stream, so that video and audio are played in sync.
    return { ...plan, source: { ssrc, cname: CNAME, stream: session.stream.name, track: `track${index}` } };
  }

  private transportFor(slot: number): Transport {
    const { process, id: peer } = this;
    const isBlocked = (): boolean => this.isFull || process.isFull;
    return {
      paced: true,
      dropsDuplicates: true,
      // It takes a part whole or not at all.
      send({ data, sizes }, from, to) {
        if (isBlocked()) return from;
        process.sendPackets({ peer, slot, data, sizes });
        return to;
      },
      sendRtcp(data) {
        if (!isBlocked()) process.sendPackets({ peer, slot, data, sizes: [data.length] });
      },
    };
  }
}
