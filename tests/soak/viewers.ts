/** Viewers of each protocol that count their packets and keep none. */
import { once } from "node:events";
import { connect } from "node:tls";
import { PeerConnection, Video } from "node-datachannel";
import { FRAGMENT, kindOf, readFragment } from "../../src/api/live-mp4";
import { freePort } from "../support/network";
import { until } from "../support/processes";
import { enlarge } from "../support/receiver";
import { rtspClient } from "../support/rtsp";
import { postOffer } from "../support/whep";

const EMPTY_REPORT = Buffer.from([0x80, 201, 0, 1, 0, 0, 0, 1]);
const RENEWAL_TIMEOUT_MS = 1000;

export class Tally {
  packets = 0;
  gaps = 0;
  sequenceWraps = 0;
  timestampWraps = 0;
  timestampJumps = 0;
  last = undefined;

  add(bytes, at = 0) {
    this.count(bytes.readUInt16BE(at + 2), bytes.readUInt32BE(at + 4));
  }

  count(sequence, timestamp) {
    if (this.last && sequence !== ((this.last.sequence + 1) & 0xffff)) this.gaps++;
    if (this.last && sequence === 0) this.sequenceWraps++;
    if (this.last?.timestamp - timestamp > 2 ** 31) this.timestampWraps++;
    if (this.last && Math.abs((timestamp - this.last.timestamp) | 0) > 5 * 90_000) this.timestampJumps++;
    this.last = { sequence, timestamp };
    this.packets++;
  }
}

/** On a port that no session, not even an abandoned one, is still sent to. */
async function listen(tally) {
  const socket = { data: (_, data) => tally.add(data), error: () => undefined };
  for (;;) {
    try {
      return enlarge(await Bun.udpSocket({ hostname: "127.0.0.1", port: freePort(), socket }));
    } catch (error) {
      if (error.code !== "EADDRINUSE") throw error;
    }
  }
}

/** 503 is a failing stream's right answer. Anything else is a fault. */
function admitted({ status, line, body }) {
  if (status >= 300 && status !== 503) throw new Error(`a viewer got ${line ?? status}: ${JSON.stringify(body)}`);
  return status < 300;
}

async function udp({ daemon, stream, rendition, tally }) {
  const socket = await listen(tally);
  const reply = await daemon.post(`/start?port=${socket.port}&stream=${stream}&rendition=${rendition}`);
  return {
    admitted: admitted(reply),
    keepAlive: () => daemon.post(`/alive?id=${reply.body}`),
    sayGoodbye: () => daemon.post(`/stop?id=${reply.body}`),
    close: () => socket.close(),
  };
}

/** A renewal opens the port anew. That resets a connection that has not been accepted yet, and refuses any until it is open. */
async function connectSecurely(port, deadline = performance.now() + RENEWAL_TIMEOUT_MS) {
  const socket = connect({ host: "127.0.0.1", port, rejectUnauthorized: false });
  try {
    await once(socket, "secureConnect");
    return socket;
  } catch (error) {
    if (performance.now() > deadline) throw error;
    await Bun.sleep(10);
    return connectSecurely(port, deadline);
  }
}

async function rtsp({ daemon, stream, rendition, tally }, { socket = undefined, connection = undefined } = {}) {
  const server = { rtspPort: daemon.rtspPort, rtspUrl: daemon.rtspUrl.replace(/stream$/, `${stream}/${rendition}`) };
  const onPacket = (channel, bytes, at) => {
    if (channel === 0) tally.add(bytes, at);
  };
  const client = await rtspClient(server, { onPacket, socket: connection });
  return {
    admitted: admitted(await client.play(socket?.port)),
    keepAlive: () => client.request("GET_PARAMETER"),
    sayGoodbye: () => client.request("TEARDOWN"),
    close() {
      client.socket.destroy();
      socket?.close();
    },
  };
}

async function webrtc({ daemon, stream, rendition, tally }) {
  const peer = new PeerConnection("viewer", { iceServers: [] });
  const video = new Video("0", "RecvOnly");
  video.addH264Codec(102);
  const track = peer.addTrack(video);
  track.onMessage((packet) => {
    if ((packet[1] & 0x7f) === 102) tally.add(packet);
  });
  // This makes the offer too.
  const channel = peer.createDataChannel("data", { unordered: true, maxRetransmits: 0, protocol: "paced" });
  channel.onMessage(() => undefined);
  const reply = await postOffer(daemon, peer.localDescription().sdp, `${stream}?rendition=${rendition}`);
  if (admitted(reply)) peer.setRemoteDescription(reply.body, "answer");
  return {
    admitted: admitted(reply),
    keepAlive: () => {
      if (track.isOpen()) track.sendMessageBinary(EMPTY_REPORT);
    },
    sayGoodbye: () => daemon.request("DELETE", reply.headers.get("location")),
    close() {
      channel.close();
      track.close();
      peer.close();
    },
  };
}

async function mp4({ daemon, stream, rendition, tally }) {
  const socket = new WebSocket(
    `ws://127.0.0.1:${daemon.port}/api/v1/streams/${stream}/live.mp4?rendition=${rendition}`,
  );
  let greeting;
  socket.onmessage = ({ data }) => {
    if (typeof data === "string") greeting = JSON.parse(data);
    else if (kindOf(data) === "moof")
      tally.count(data.readUInt16BE(FRAGMENT.sequence + 2), readFragment(data).decodeTime);
  };
  const { error } = await until(() => greeting, `a greeting of ${stream}`, 30_000);
  return {
    admitted: admitted({ status: !error ? 200 : error.code === "unavailable" ? 503 : 500, body: error }),
    keepAlive: () => undefined,
    sayGoodbye: () => socket.close(),
    close: () => socket.terminate(),
  };
}

export const PROTOCOLS = {
  udp,
  "rtsp-udp": async (wish) => rtsp(wish, { socket: await listen(wish.tally) }),
  "rtsp-tcp": rtsp,
  rtsps: async (wish) => rtsp(wish, { connection: await connectSecurely(wish.daemon.rtspsPort) }),
  webrtc,
  mp4,
};

export async function watch(daemon, stream, protocol, rendition = "main") {
  const tally = new Tally();
  return {
    name: `${protocol} viewer of ${stream}`,
    stream,
    tally,
    ...(await PROTOCOLS[protocol]({ daemon, stream, rendition, tally })),
  };
}
