import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { setOption } from "../../src/platform/libc/udp";
import { afterTest } from "./cleanup";
import { freePort } from "./network";
import { printed } from "./output";
import { ROOT, start, until } from "./processes";

/** The H.264 NAL unit types that begin in a packet. Written apart from the daemon's own reader, to check it. */
function nalTypes(payload) {
  const type = payload[0] & 31;
  if (type === 28) return payload[1] & 0x80 ? [payload[1] & 31] : [];
  if (type !== 24) return [type];
  const types = [];
  for (let at = 1; at + 2 < payload.length; at += 2 + payload.readUInt16BE(at)) types.push(payload[at + 2] & 31);
  return types;
}

export function parsePacket(data) {
  if (data.length < 13) return { data, size: data.length, nals: [] };
  return {
    data,
    size: data.length,
    marker: (data[1] & 0x80) !== 0,
    type: data[1] & 0x7f,
    sequence: data.readUInt16BE(2),
    timestamp: data.readUInt32BE(4),
    ssrc: data.readUInt32BE(8),
    nals: nalTypes(data.subarray(12)),
  };
}

/** The places where a packet's sequence number does not follow its predecessor's. */
export function gapsIn(packets) {
  return packets.slice(1).flatMap(({ sequence }, index) => {
    const before = packets[index].sequence;
    return sequence === ((before + 1) & 0xffff) ? [] : [`${before} then ${sequence}`];
  });
}

/** The packets from each gap on. */
export function afterGaps(packets) {
  return packets.flatMap((_, at) =>
    gapsIn(packets.slice(Math.max(0, at - 1), at + 1)).length ? [packets.slice(at)] : [],
  );
}

export function framesIn(packets) {
  return packets.filter(({ marker }) => marker).length;
}

/** The NAL unit types of the first frame, less delimiters and SEI. */
export function firstFrame(packets) {
  const frame = packets.filter(({ timestamp }) => timestamp === packets[0].timestamp);
  return [...new Set(frame.flatMap(({ nals }) => nals))].filter((type) => type !== 9 && type !== 6);
}

/** Gives a socket room for seconds of packets, so that a pause of the test's own is not taken for the daemon's loss. */
export function enlarge(socket) {
  const SOL_SOCKET = 1;
  const SO_RCVBUF = 8;
  const SO_RCVBUFFORCE = 33;
  try {
    setOption(socket.fd, SOL_SOCKET, SO_RCVBUFFORCE, 4 << 20);
  } catch {
    setOption(socket.fd, SOL_SOCKET, SO_RCVBUF, 4 << 20);
  }
  return socket;
}

/** Runs in the other machine. It prints each datagram's size, sender and first bytes. */
const REMOTE = `
  const [port, group] = process.argv.slice(1);
  const data = (_, data, fromPort, from) => console.log(data.length, from, fromPort, data.toString("hex", 0, 96));
  const socket = await Bun.udpSocket({ hostname: "0.0.0.0", port: Number(port), socket: { data } });
  require(${JSON.stringify(import.meta.path)}).enlarge(socket);
  if (group) socket.addMembership(group);
  console.error("ready");`;

async function listenInside(host, port, group, onPacket) {
  const command = host.inside([process.execPath, "-e", REMOTE, String(port), ...(group ? [group] : [])]);
  const child = Bun.spawn(command, { stdout: "pipe", stderr: "pipe" });
  createInterface(Readable.fromWeb(child.stdout)).on("line", (line) => {
    const [size, from, fromPort, hex] = line.split(" ");
    onPacket(Buffer.from(hex, "hex"), Number(fromPort), from, Number(size));
  });
  await child.stderr.getReader().read();
  return { close: () => child.kill("SIGKILL") };
}

/** Collects the datagrams that reach a port, here or on `host`, where it can also join a multicast `group`. */
export async function receiver({
  port = freePort(),
  hostname = "127.0.0.1",
  host = undefined,
  group = undefined,
} = {}) {
  const packets = [];
  const onPacket = (data, fromPort, from, size = data.length) =>
    packets.push({ ...parsePacket(data), size, at: performance.now(), from, fromPort });
  const handlers = { data: (_, data, fromPort, from) => onPacket(data, fromPort, from), error: () => undefined };
  const socket = await (host
    ? listenInside(host, port, group, onPacket)
    : Bun.udpSocket({ hostname, port, socket: handlers }));
  afterTest(() => socket.close());
  if (!host) enlarge(socket);
  return {
    port,
    packets,
    socket,
    /** Waits for `count` further packets. */
    more(count = 10) {
      const wanted = packets.length + count;
      return until(() => packets.length >= wanted, `${count} packets on port ${port}`);
    },
    /** Waits for `count` further frames. */
    moreFrames(count) {
      const from = packets.length;
      return until(() => framesIn(packets.slice(from)) >= count, `${count} frames on port ${port}`, 30_000);
    },
    /** Waits until nothing has come for a while. */
    async silence(duration = 400) {
      const since = performance.now();
      await until(
        () => performance.now() - Math.max(since, packets.at(-1)?.at ?? 0) > duration,
        `silence on port ${port}`,
      );
    },
  };
}

/** A default receive buffer has 208 KiB, and the kernel charges it over 2 KiB for each packet of 1400 bytes. */
const STOCK_BUFFER_PACKETS = 92;

/**
 * What a player gets that reads this fast from a default receive buffer. It is worked out from the kernel's times of
 * arrival, since a real reader also loses whatever comes while a busy machine gives it no CPU.
 */
export async function stockReceiver(megabitsPerSecond) {
  const port = freePort();
  const program = start(["python3", `${ROOT}/tests/fixtures/arrivals.py`, String(port)]);
  await printed(program, "ready");
  const packets = () => {
    const readAt = [];
    return program.stdout
      .split("\n")
      .slice(0, -1)
      .flatMap((line) => {
        const [at, size, head] = line.split(" ");
        if (readAt.at(-STOCK_BUFFER_PACKETS) > Number(at)) return [];
        readAt.push(Math.max(Number(at), readAt.at(-1) ?? 0) + size / 125 / megabitsPerSecond);
        return { ...parsePacket(Buffer.from(head, "hex")), size: Number(size) };
      });
  };
  return { port, packets };
}
