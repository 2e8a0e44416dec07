import { connect } from "node:net";
import { afterTest } from "./cleanup";
import { until } from "./processes";
import { parsePacket } from "./receiver";

/** A bare RTSP client, written apart from the server's own parser. `packets` holds what comes interleaved,
 * unless `onPacket` takes it. */
export async function rtspClient(
  daemon,
  { onPacket = undefined, socket = connect(daemon.rtspPort, "127.0.0.1") } = {},
) {
  afterTest(() => socket.destroy());
  const replies = [];
  let pending = Buffer.alloc(0);
  let sequence = 0;
  const client = {
    socket,
    packets: [],
    closed: false,
    session: undefined,
    channel: (number) => client.packets.filter(({ channel }) => channel === number),
    nextReply: () => until(() => replies.shift(), "an RTSP reply"),
    async request(method, url = daemon.rtspUrl, headers = {}) {
      const all = Object.entries({ CSeq: ++sequence, Session: client.session, ...headers });
      const lines = all.flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}\r\n`));
      socket.write(`${method} ${url} RTSP/1.0\r\n${lines.join("")}\r\n`);
      const reply = await client.nextReply();
      client.session = reply.headers.session?.split(";")[0];
      return reply;
    },
    /** Over TCP, or to a UDP port. */
    setUp(port = undefined, track = 0) {
      const Transport = port
        ? `RTP/AVP;unicast;client_port=${port}-${port + 1}`
        : `RTP/AVP/TCP;unicast;interleaved=${2 * track}-${2 * track + 1}`;
      return client.request("SETUP", `${daemon.rtspUrl}/trackID=${track}`, { Transport });
    },
    async play(port = undefined) {
      const setUp = await client.setUp(port);
      return setUp.status === 200 ? client.request("PLAY") : setUp;
    },
    more(count = 10) {
      const wanted = client.channel(0).length + count;
      return until(() => client.channel(0).length >= wanted, `${count} interleaved packets`);
    },
  };
  const takeOne = () => {
    if (pending[0] === 0x24) {
      const end = pending.length < 4 ? Infinity : 4 + pending.readUInt16BE(2);
      if (end > pending.length) return 0;
      if (onPacket) onPacket(pending[1], pending, 4);
      else
        client.packets.push({ ...parsePacket(pending.subarray(4, end)), channel: pending[1], at: performance.now() });
      return end;
    }
    const headEnd = pending.indexOf("\r\n\r\n");
    if (headEnd < 0) return 0;
    const [line, ...rest] = pending.toString("latin1", 0, headEnd).split("\r\n");
    const headers = Object.fromEntries(rest.map((text) => text.split(/: (.*)/)).map(([k, v]) => [k.toLowerCase(), v]));
    const end = headEnd + 4 + Number(headers["content-length"] ?? 0);
    if (end > pending.length) return 0;
    const body = pending.toString("utf8", headEnd + 4, end);
    replies.push({ status: Number(line.split(" ")[1]), line, headers, body, packetsBefore: client.packets.length });
    return end;
  };
  socket.on("data", (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    for (let size = takeOne(); size > 0; size = takeOne()) pending = pending.subarray(size);
  });
  socket.on("error", () => undefined);
  socket.on("close", () => {
    client.closed = true;
  });
  return client;
}
