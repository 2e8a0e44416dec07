/** Senders of RTP for a pipeline that relays it. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest, temporaryFolder } from "./cleanup";
import { freePort } from "./network";
import { must, start } from "./processes";

export function relayOf(port, caps) {
  return `udpsrc name=pay0 port=${port} caps="application/x-rtp,media=video,clock-rate=90000,${caps}"`;
}

/** Starts ffmpeg with these words, in which PORT stands for a free port. Returns that port. */
export function ffmpegSender(words) {
  const port = freePort();
  start(["ffmpeg", "-nostdin", "-v", "error", ...words.replace("PORT", port).split(" ")]);
  return port;
}

export function leb128(value) {
  return value < 128 ? [value] : [128 | (value & 127), ...leb128(value >> 7)];
}

/** The number at `at`, and where it ends. */
export function readLeb128(bytes, at) {
  if (bytes[at] < 128) return [bytes[at], at + 1];
  const [rest, end] = readLeb128(bytes, at + 1);
  return [(bytes[at] & 127) + 128 * rest, end];
}

/** The temporal units of a low-overhead AV1 bitstream, as OBUs with no size fields and no delimiters. */
function temporalUnitsOf(bytes) {
  const units = [];
  for (let at = 0; at < bytes.length; ) {
    const header = bytes.subarray(at, at + (bytes[at] & 4 ? 2 : 1));
    const [size, from] = readLeb128(bytes, at + header.length);
    at = from + size;
    if (header[0] >> 3 === 2) units.push([]);
    else units.at(-1).push(Buffer.from([header[0] & ~2, ...header.subarray(1), ...bytes.subarray(from, at)]));
  }
  return units;
}

/** RTP Payload Format for AV1, 4.4 and 4.5: one temporal unit, in payloads of about `room` bytes of OBUs. */
export function av1Payloads(obus, room) {
  const packets = [{ flags: obus[0][0] >> 3 === 1 ? 0x08 : 0, elements: [], left: room }];
  for (const obu of obus) {
    for (let at = 0; at < obu.length; ) {
      if (packets.at(-1).left === 0) {
        if (at > 0) packets.at(-1).flags |= 0x40;
        packets.push({ flags: at > 0 ? 0x80 : 0, elements: [], left: room });
      }
      const packet = packets.at(-1);
      const element = obu.subarray(at, at + packet.left);
      packet.elements.push(element);
      packet.left -= element.length;
      at += element.length;
    }
  }
  return packets.map(({ flags, elements }) => {
    const count = elements.length <= 3 ? elements.length : 0;
    const sized = elements.flatMap((each, index) => [
      Buffer.from(index + 1 === count ? [] : leb128(each.length)),
      each,
    ]);
    return Buffer.concat([Buffer.from([flags | (count << 4)]), ...sized]);
  });
}

/**
 * Sends two seconds of libaom's AV1 over and over, with one key frame in them, and returns the pipeline that relays it.
 * Debian has no AV1 payloader.
 */
export async function av1Relay({ room = 1400, format = "yuv420p" } = {}) {
  const file = join(temporaryFolder(), "film.obu");
  const source = "-f lavfi -i testsrc=size=160x120:rate=15 -t 2 -vf noise=alls=40:allf=t";
  const encoder = `-pix_fmt ${format} -c:v libaom-av1 -usage realtime -cpu-used 8 -lag-in-frames 0 -b:v 600k`;
  await must(["ffmpeg", ...`${source} ${encoder} -f obu`.split(" "), file]);
  const units = temporalUnitsOf(readFileSync(file));
  const port = freePort();
  const socket = await Bun.udpSocket({ hostname: "127.0.0.1", socket: { error: () => undefined } });
  let frame = 0;
  let sequence = 0;
  const sendFrame = () => {
    const payloads = av1Payloads(units[frame++ % units.length], room);
    for (const [index, payload] of payloads.entries()) {
      const header = Buffer.from([0x80, index === payloads.length - 1 ? 0xe0 : 0x60, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
      header.writeUInt16BE(sequence++ & 0xffff, 2);
      header.writeUInt32BE(6000 * frame, 4);
      try {
        socket.send(Buffer.concat([header, payload]), port, "127.0.0.1");
      } catch {
        // The port is closed while nobody watches.
      }
    }
  };
  // Timers are late on a busy machine, and the timestamps have to keep to the clock.
  const began = performance.now();
  const timer = setInterval(() => {
    while (frame < (15 * (performance.now() - began)) / 1000) sendFrame();
  }, 10);
  afterTest(() => {
    clearInterval(timer);
    socket.close();
  });
  return relayOf(port, "encoding-name=AV1,payload=96");
}
