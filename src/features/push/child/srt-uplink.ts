/** An SRT push's connection, as its sink's statistics show it. It also sets that push's pace. */
import type { Element } from "../../../platform/gst/element";
import { SrtPace } from "./srt-pace";
import type { Reading, Uplink } from "./uplink";

/** Seven packets of MPEG-TS, with the headers of SRT, UDP and IP. */
const DATAGRAM_BITS = 8 * (1316 + 44);
/** A loss shows with the next packet, and the server then asks for it. */
const ASKING_MS = 20;
/** The loss that a resend meets is reckoned over about this many packets. A fade is over by the time that it leaves. */
const LOSS_WINDOW = 300;
const MAX_SAMPLES = 256;

interface Sent {
  at: number;
  bytes: number;
}

/** Of the packets that are lost. A server asks again every half round trip, and a request is lost as often as a resend. */
export function unrepairedShare(loss: number, roundTripMs: number, latencyMs: number): number {
  const spareMs = latencyMs - ASKING_MS - roundTripMs;
  const tries = spareMs < 0 ? 0 : 1 + Math.floor(spareMs / Math.max(ASKING_MS, roundTripMs / 2));
  return (1 - (1 - loss) ** 2) ** tries;
}

export class SrtUplink implements Uplink {
  private readonly pace = new SrtPace();
  private readonly sent: Sent[] = [];
  private readonly recent = { packets: 0, lost: 0 };
  private expectedLosses = 0;
  private last = { packets: 0, lostPackets: 0, droppedPackets: 0 };

  /** `pacer` is an identity before the sink. */
  constructor(
    private readonly sink: Element,
    private readonly pacer: Element,
  ) {}

  mayConnect(): boolean {
    return true;
  }

  read(now: number): Reading | undefined {
    const { pace, last, recent } = this;
    // srtsink may hold the lock of its statistics while it looks its server up.
    const stats = this.sink.isActive ? String(this.sink.property("stats")?.get()) : "";
    const figure = (name: string): number => Number(stats.match(` ${name}=\\(\\w+\\)([^,;]+)`)?.[1] ?? 0);
    const receipts = figure("packet-ack-received");
    if (receipts === 0) return undefined;
    const roundTripMs = figure("rtt-ms");
    const latencyMs = figure("negotiated-latency-ms");
    const bytes = figure("bytes-sent");
    const resentBytes = figure("bytes-retransmitted");
    const packets = figure("packets-sent") - figure("packets-retransmitted");
    const lostPackets = figure("packets-sent-lost");
    const droppedPackets = figure("packets-sent-dropped");
    pace.update({ at: now, bytes, resentBytes, packets, lostPackets, receipts, roundTripMs });
    this.pacer.configure({ "sleep-time": Math.round((1000 * DATAGRAM_BITS) / pace.forNewPackets) });
    this.last = { packets, lostPackets, droppedPackets };

    const reading = { ...this.progress(bytes - resentBytes, roundTripMs, now), receipts, roundTripMs };
    if (droppedPackets > last.droppedPackets) return { ...reading, loss: 1 };
    // The server acknowledges what it has given up waiting for as if it had come, so that has to be worked out.
    const fading = Math.max(0, 1 - (packets - last.packets) / LOSS_WINDOW);
    recent.packets = fading * recent.packets + packets - last.packets;
    recent.lost = fading * recent.lost + lostPackets - last.lostPackets;
    const unrepaired = unrepairedShare(Math.min(1, recent.lost / Math.max(1, recent.packets)), roundTripMs, latencyMs);
    this.expectedLosses += unrepaired * (lostPackets - last.lostPackets);
    if (this.expectedLosses < 1) return { ...reading, loss: 0 };
    this.expectedLosses = 0;
    const advice = `SRT's latency of ${latencyMs} ms leaves too little time for resends; set latency= to four round trips`;
    return { ...reading, loss: unrepaired * pace.loss, advice };
  }

  /** Its sink never waits for the server. */
  hangUp(): void {}

  close(): void {}

  /** The sink does not tell what has been acknowledged, so that is taken to be what it had sent a round trip ago. */
  private progress(bytes: number, roundTripMs: number, now: number): Pick<Reading, "carried" | "waiting"> {
    const { sent } = this;
    sent.push({ at: now, bytes });
    while (sent.length > MAX_SAMPLES || (sent[1]?.at ?? Infinity) <= now - roundTripMs) sent.shift();
    const [from, to = from] = sent as [Sent, Sent?];
    const share = Math.max(0, (now - roundTripMs - from.at) / (to.at - from.at || Infinity));
    const carried = from.bytes + share * (to.bytes - from.bytes);
    return { carried, waiting: bytes - carried };
  }
}
