/** Viewers of each protocol that count their packets and keep none. */
import { PeerConnection, Video } from "node-datachannel";
import { freePort } from "../support/network";
import { enlarge } from "../support/receiver";
import { rtspClient } from "../support/rtsp";
import { postOffer } from "../support/whep";

const EMPTY_REPORT = Buffer.from([0x80, 201, 0, 1, 0, 0, 0, 1]);

export class Tally {
  packets = 0;
  gaps = 0;
  sequenceWraps = 0;
  timestampWraps = 0;
  last = undefined;

  add(bytes, at = 0) {
    const sequence = bytes.readUInt16BE(at + 2);
    const timestamp = bytes.readUInt32BE(at + 4);
    if (this.last && sequence !== ((this.last.sequence + 1) & 0xffff)) this.gaps++;
    if (this.last && sequence === 0) this.sequenceWraps++;
    if (this.last?.timestamp - timestamp > 2 ** 31) this.timestampWraps++;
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

async function udp(daemon, stream, tally) {
  const socket = await listen(tally);
  const reply = await daemon.post(`/start?port=${socket.port}&stream=${stream}`);
  return {
    admitted: admitted(reply),
    keepAlive: () => daemon.post(`/alive?id=${reply.body}`),
    sayGoodbye: () => daemon.post(`/stop?id=${reply.body}`),
    close: () => socket.close(),
  };
}

async function rtsp(daemon, stream, tally, socket) {
  const server = { rtspPort: daemon.rtspPort, rtspUrl: daemon.rtspUrl.replace(/stream$/, stream) };
  const onPacket = (channel, bytes, at) => {
    if (channel === 0) tally.add(bytes, at);
  };
  const client = await rtspClient(server, { onPacket });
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

async function webrtc(daemon, stream, tally) {
  const peer = new PeerConnection("viewer", { iceServers: [] });
  const video = new Video("0", "RecvOnly");
  video.addH264Codec(102);
  const track = peer.addTrack(video);
  track.onMessage((packet) => {
    if ((packet[1] & 0x7f) === 102) tally.add(packet);
  });
  peer.setLocalDescription("offer");
  const reply = await postOffer(daemon, peer.localDescription().sdp, stream);
  if (admitted(reply)) peer.setRemoteDescription(reply.body, "answer");
  return {
    admitted: admitted(reply),
    keepAlive: () => {
      if (track.isOpen()) track.sendMessageBinary(EMPTY_REPORT);
    },
    sayGoodbye: () => daemon.request("DELETE", reply.headers.get("location")),
    close() {
      track.close();
      peer.close();
    },
  };
}

export const PROTOCOLS = {
  udp,
  "rtsp-udp": async (daemon, stream, tally) => rtsp(daemon, stream, tally, await listen(tally)),
  "rtsp-tcp": (daemon, stream, tally) => rtsp(daemon, stream, tally),
  webrtc,
};

export async function watch(daemon, stream, protocol) {
  const tally = new Tally();
  return {
    name: `${protocol} viewer of ${stream}`,
    stream,
    tally,
    ...(await PROTOCOLS[protocol](daemon, stream, tally)),
  };
}
