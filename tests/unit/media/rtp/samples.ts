import { formatOf } from "../../../../src/media/rtp/caps";
import { NOTHING_SENT } from "../../../../src/media/rtp/consumer";
import { LIVE } from "../../../../src/media/rtp/cursor";
import { Fanout, replayBudget } from "../../../../src/media/rtp/fanout";
import { Packer } from "../../../../src/media/rtp/packer";
import { parsePacket } from "../../../support/receiver";

export const H264 = formatOf("application/x-rtp, media=video, payload=96, clock-rate=90000, encoding-name=H264");
export const OPUS = formatOf("application/x-rtp, media=audio, payload=97, clock-rate=48000, encoding-name=OPUS");
/** Milliseconds between frames. */
export const FRAME = 40;

export function packet({ sequence = 0, timestamp = 0, ssrc = 1, marker = false, payload = [1], size = 100 } = {}) {
  const bytes = Buffer.alloc(size);
  bytes.set([0x80, marker ? 0xe0 : 0x60]);
  bytes.writeUInt16BE(sequence & 0xffff, 2);
  bytes.writeUInt32BE(timestamp >>> 0, 4);
  bytes.writeUInt32BE(ssrc, 8);
  bytes.set(payload, 12);
  return bytes;
}

export function feed(packer, bytes, now = 0) {
  packer.chunk.set(bytes, packer.offset);
  packer.commit(bytes.length, now, () => 1e12 + now);
}

export function packetsOf({ data, sizes }) {
  let at = 0;
  return sizes.map((size) => {
    at += size;
    return data.subarray(at - size, at);
  });
}

function words(...values) {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32BE(value >>> 0, 4 * index);
  return bytes;
}

export function nack(sequences, ssrc = 1) {
  return words(0x81cd0002 + sequences.length, 9, ssrc, ...sequences.map((sequence) => sequence << 16));
}

export function receiverReport({
  ssrc = 1,
  fraction = 0,
  lost = 0,
  highest = 0,
  senderReport = undefined,
  heldMs = 0,
}) {
  const refersTo = senderReport?.readUInt32BE(10) ?? 0;
  return words(
    0x81c90007,
    9,
    ssrc,
    (Math.floor(256 * fraction) << 24) | (lost & 0xffffff),
    highest,
    0,
    refersTo,
    heldMs * 65.536,
  );
}

/** An encoder, a fanout and its viewers on simulated time. Both RTP counters start just short of their wrap. */
export class Simulation {
  now = 0;
  frames = 0;
  /** How long sending takes, and has taken in all. */
  msPerPacket = 0;
  busyMs = 0;
  /** When the encoder was asked for a key frame. */
  requests = [];
  /** Every packet made, by sequence number. */
  made = new Map();
  #sequence = 65_500;
  #keyWanted = false;

  /** An encoder that `obeys` makes its next frame a key frame when asked. Sizes are in packets of 1200 bytes. */
  constructor({ format = H264, gop = 250, obeys = false, keySize = 4, size = 2, ssrc = 1 } = {}) {
    Object.assign(this, { format, gop, keySize, size, ssrc });
    this.#sequence -= 1000 * (ssrc - 1);
    const ask = () => {
      this.requests.push(this.now);
      this.#keyWanted = obeys;
    };
    this.fanout = new Fanout(replayBudget(), ask, (part) => this.packer.reclaim(part));
    this.fanout.format = format;
    this.packer = new Packer(format, Packer.marksToStart(false), (part) => this.fanout.push(part));
  }

  /** A viewer's socket takes `room` more packets. */
  join({ paced = true, dropsDuplicates = false, onCued, ...description } = {}) {
    const viewer = { packets: [], rtcp: [], room: Infinity, joinedAt: this.now };
    const send = (part, from, to) => {
      const taken = packetsOf(part).slice(from, Math.min(to, from + viewer.room));
      for (const bytes of taken) {
        const sent = parsePacket(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
        viewer.packets.push({ ...sent, data: undefined, at: this.now });
      }
      viewer.room -= taken.length;
      this.now += taken.length * this.msPerPacket;
      this.busyMs += taken.length * this.msPerPacket;
      return from + taken.length;
    };
    const settings = { ...LIVE, track: 0, cname: "test", totals: NOTHING_SENT, ...description };
    const transport = { paced, dropsDuplicates, send, sendRtcp: (packet) => viewer.rtcp.push(packet) };
    const failed = (reason) => Object.assign(viewer, { failure: reason });
    viewer.consumer = this.fanout.open(settings, transport, {
      cued: onCued,
      failed,
      switched: (splice) => Object.assign(viewer, { splice }),
    });
    viewer.cursor = viewer.consumer.cursor;
    viewer.report = () => viewer.consumer.report(this.now, 1e12 + this.now);
    viewer.cursor.play(this.now, onCued !== undefined);
    viewer.unblock = (room = Infinity) => {
      viewer.room = room;
      viewer.cursor.unblock();
    };
    return viewer;
  }

  /** Wakes only for a frame, or when the fanout has asked to be woken. */
  run(duration) {
    const end = this.now + duration;
    for (;;) {
      const { now } = this;
      while (now >= this.frames * FRAME) this.#encode();
      const wake = Math.min(this.packer.flush(now), this.fanout.pump(now), this.frames * FRAME);
      if (wake <= now) throw new Error("the loop would spin");
      this.now = Math.max(this.now, Math.min(wake, end));
      if (wake > end) return this;
    }
  }

  /** Whether the viewer's last packet is the newest one, under its true timestamp. */
  isLive({ packets }) {
    const { sequence, timestamp } = packets.at(-1);
    return sequence === ((this.#sequence - 1) & 0xffff) && timestamp === this.made.get(sequence).timestamp;
  }

  #encode() {
    const key = this.#keyWanted || this.frames % this.gop === 0;
    const count = key ? this.keySize : this.size;
    const timestamp = ((this.frames++ * FRAME - 3000 * this.ssrc) * (this.format.clockRate / 1000)) >>> 0;
    this.#keyWanted = false;
    for (let index = 0; index < count; index++) {
      const sequence = this.#sequence++ & 0xffff;
      const payload = [28, (index === 0 ? 0x80 : 0) | (key ? 5 : 1)];
      this.made.set(sequence, { timestamp, at: this.now });
      feed(
        this.packer,
        packet({ sequence, timestamp, ssrc: this.ssrc, marker: index === count - 1, payload, size: 1200 }),
        this.now,
      );
    }
  }
}
