/**
 * An RTSP camera that can be given the quirks of real ones. Without any, it sends 320x240 H.264 at 15 frames a second over
 * TCP, with parameter sets and a key frame each second.
 */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest, temporaryFolder } from "./cleanup";
import { freePort } from "./network";
import { must } from "./processes";

export const FPS = 15;
export const TICKS = 90_000 / FPS;
export const START_CODE = Buffer.of(0, 0, 0, 1);
const ROOM = 1400;
const made = new Map();

/** What ffmpeg writes with these options. Each is made once. */
export function encoded(options) {
  return made.getOrInsertComputed(options, async () => {
    const file = join(temporaryFolder(), "out");
    await must(["ffmpeg", "-v", "error", ...options.split(" "), file]);
    return readFileSync(file);
  });
}

export const typeOf = (unit, codec = "H264") => (codec === "H264" ? unit[0] & 31 : unit[0] >> 1);

/** Four seconds of frames, each a list of units, and its place in the order of showing. */
export async function film({ codec = "H264", options = "-preset ultrafast -tune zerolatency" } = {}) {
  const [encoder, name, delimiter] =
    codec === "H264" ? ["libx264", "h264", 9] : ["libx265 -x265-params log-level=none:open-gop=0", "hevc", 35];
  const movie = await encoded(
    `-f lavfi -i testsrc2=s=320x240:r=${FPS} -t 4 -pix_fmt yuv420p -c:v ${encoder} -g ${FPS} ${options} -f mp4`,
  );
  const file = join(temporaryFolder(), "film.mp4");
  await Bun.write(file, movie);
  const times = await must(["ffprobe", "-v", "error", "-show_entries", "packet=pts_time", "-of", "csv=p=0", file]);
  const bytes = await encoded(`-i ${file} -c copy -bsf:v ${name}_mp4toannexb,${name}_metadata=aud=insert -f ${name}`);
  const frames = times.match(/[\d.]+/g).map((time) => ({ place: Math.round(time * FPS), units: [] }));
  let index = -1;
  for (const text of bytes.toString("latin1").split("\0\0\x01").slice(1)) {
    const unit = Buffer.from(text.replace(/\0+$/, ""), "latin1");
    if (typeOf(unit, codec) === delimiter) index++;
    else frames[index].units.push(unit);
  }
  return frames;
}

export function payloadsOf(unit, codec = "H264") {
  if (unit.length <= ROOM) return [unit];
  const header = codec === "H264" ? [(unit[0] & 0xe0) | 28] : [49 << 1, unit[1]];
  const count = Math.ceil((unit.length - header.length) / ROOM);
  return Array.from({ length: count }, (_, index) => {
    const edges = (index === 0 ? 0x80 : 0) | (index === count - 1 ? 0x40 : 0);
    const from = header.length + index * ROOM;
    return Buffer.concat([Buffer.of(...header, edges | typeOf(unit, codec)), unit.subarray(from, from + ROOM)]);
  });
}

/** A tone in packets of 40 ms. `format` is ffmpeg's options, and `bytes` the size of a packet. */
export async function tone({ rtpmap, type = 97, format, bytes, fmtp }) {
  const rate = Number(rtpmap.split("/")[1]);
  const sound = await encoded(`-f lavfi -i sine=r=${rate} -t 4 ${format}`);
  const payloads = Array.from({ length: 100 }, (_, index) => sound.subarray(index * bytes, (index + 1) * bytes));
  return { rtpmap, type, fmtp, payloads, ticks: rate / 25 };
}

export const alaw = () => tone({ rtpmap: "PCMA/8000", type: 8, format: "-f alaw", bytes: 320 });

/** A tone in AAC at 16 kHz. With `keepsHeader`, each frame still has its ADTS header. */
export async function aac({ keepsHeader = false } = {}) {
  const sound = await encoded("-f lavfi -i sine=r=16000 -t 8 -f adts");
  const payloads = [];
  for (let at = 0, size; at < sound.length; at += size) {
    size = (sound.readUInt32BE(at + 3) >>> 13) & 0x1fff;
    const frame = sound.subarray(at + (keepsHeader ? 0 : 7), at + size);
    payloads.push(Buffer.concat([Buffer.of(0, 16, frame.length >> 5, frame.length << 3), frame]));
  }
  const fmtp =
    "streamtype=5;profile-level-id=1;mode=AAC-hbr;sizelength=13;indexlength=3;indexdeltalength=3;config=1408";
  return {
    rtpmap: "MPEG4-GENERIC/16000/1",
    type: 97,
    fmtp,
    payloads: payloads.slice(2, -2),
    ticks: 1024,
    marker: true,
  };
}

function rtpPacket({ type, marker, sequence, timestamp, ssrc, payload }) {
  const header = Buffer.of(0x80, type | (marker ? 0x80 : 0), sequence >> 8, sequence, ...new Uint8Array(8));
  header.writeUInt32BE(timestamp >>> 0, 4);
  header.writeUInt32BE(ssrc >>> 0, 8);
  return Buffer.concat([header, payload]);
}

function isLoggedIn({ algorithm, user, password, qop }, { method, url, headers }) {
  const given = Object.fromEntries(
    Array.from((headers.authorization ?? "").matchAll(/(\w+)="?([^",]*)/g), (match) => match.slice(1)),
  );
  const hash = (...parts) => Bun.CryptoHasher.hash(algorithm.replace("-", "").toLowerCase(), parts.join(":"), "hex");
  const counted = qop ? [given.nc, given.cnonce, qop] : [];
  return (
    given.uri === url && given.response === hash(hash(user, "camera", password), "n0nce", ...counted, hash(method, url))
  );
}

/**
 * The quirks:
 * - `codec`, `frames`: another film. `audio`: a second track, which may have `from` and `until` in seconds.
 * - `sdp(text)`, `answer(request)`: another description; another reply, as `{status, headers}`, to a request.
 * - `units(units, frame)`, `packets(packets, frame)`, `bytes(bytes)`: what is sent in the place of each.
 * - `stall`: the seconds from and until which it holds everything back. `backlog`: the seconds that it begins with.
 * - `pace`: its clock's speed. `login`: a digest that it wants. `tls`: its certificate's files.
 */
export async function mockCamera(quirks = {}) {
  const { codec = "H264", audio, stall = [0, 0], backlog = 0, pace = 1, login, tls, port = freePort() } = quirks;
  const frames = quirks.frames ?? (await film({ codec }));
  const url = `${tls ? "rtsps" : "rtsp"}://127.0.0.1:${port}/cam`;
  const udp = await Bun.udpSocket({ hostname: "127.0.0.1", socket: { error() {} } });
  const camera = { url, port, requests: [], plays: 0, sent: { video: 0, audio: 0 } };
  const sets = frames[0].units.filter((unit) => codec === "H264" && [7, 8].includes(typeOf(unit)));
  const sdp = [
    ...["v=0", "o=- 1 1 IN IP4 127.0.0.1", "s=camera", "c=IN IP4 0.0.0.0", "t=0 0", "a=control:*"],
    ...["m=video 0 RTP/AVP 96", `a=rtpmap:96 ${codec}/90000`, "a=control:track0"],
    ...(sets.length
      ? [`a=fmtp:96 packetization-mode=1;sprop-parameter-sets=${sets.map((set) => set.toString("base64"))}`]
      : []),
    ...(audio ? [`m=audio 0 RTP/AVP ${audio.type}`, `a=rtpmap:${audio.type} ${audio.rtpmap}`, "a=control:track1"] : []),
    ...(audio?.fmtp ? [`a=fmtp:${audio.type} ${audio.fmtp}`] : []),
    "",
  ].join("\r\n");

  function play(socket) {
    const began = performance.now();
    const sequences = [65_500, 100];
    const next = { video: 0, audio: 0 };
    camera.plays++;
    const send = (track, packet) => {
      const way = socket.data.ways[track];
      const bytes = rtpPacket({ sequence: sequences[track]++ & 0xffff, ...packet });
      if (way?.port) udp.send(bytes, way.port, "127.0.0.1");
      else if (way)
        socket.data.write(
          (quirks.bytes ?? Buffer.from)(
            Buffer.concat([Buffer.of(36, way.channel, bytes.length >> 8, bytes.length), bytes]),
          ),
        );
    };
    const sendFrame = (index) => {
      const { units, place } = frames[index % frames.length];
      const frame = { index, isKey: index % FPS === 0 };
      // It wraps within the first seconds.
      const timestamp = 2 ** 32 - 200_000 + TICKS * (index - (index % frames.length) + place);
      const payloads = (quirks.units?.(units, frame) ?? units).flatMap((unit) => payloadsOf(unit, codec));
      const packets = payloads.map((payload, at) => ({
        type: 96,
        marker: at === payloads.length - 1,
        timestamp,
        ssrc: 1,
        payload,
      }));
      for (const packet of quirks.packets?.(packets, frame) ?? packets) send(0, packet);
      camera.sent.video++;
    };
    const audioSeconds = audio ? audio.ticks / audio.rtpmap.split("/")[1] : Infinity;
    const sendAudio = (index) => {
      const { from = 0, until = Infinity, type, marker, ticks, payloads } = audio;
      const at = index * audioSeconds;
      if (from <= until ? at < from || at >= until : at < from && at >= until) return;
      send(1, { type, marker, timestamp: 5000 + index * ticks, ssrc: 2, payload: payloads[index % payloads.length] });
      camera.sent.audio++;
    };
    socket.data.timer = setInterval(() => {
      const elapsed = (performance.now() - began) / 1000;
      if (elapsed >= stall[0] && elapsed < stall[1]) return;
      for (;;) {
        const [videoAt, audioAt] = [next.video / FPS, (next.audio + 1) * audioSeconds];
        if (Math.min(videoAt, audioAt) > elapsed * pace + backlog) break;
        if (videoAt <= audioAt) sendFrame(next.video++);
        else sendAudio(next.audio++);
      }
    }, 4);
  }

  function usualAnswer(socket, request) {
    const { method, headers } = request;
    if (login && method !== "OPTIONS" && !isLoggedIn(login, request)) {
      const challenge = `Digest realm="camera", nonce="n0nce", algorithm="${login.algorithm}"${login.qop ? `, qop="${login.qop}"` : ""}`;
      return { status: "401 Unauthorized", headers: { "WWW-Authenticate": challenge } };
    }
    if (method === "OPTIONS") return { headers: { Public: "OPTIONS, DESCRIBE, SETUP, PLAY, TEARDOWN" } };
    if (method === "DESCRIBE")
      return {
        headers: { "Content-Base": `${request.url}/`, "Content-Type": "application/sdp" },
        body: quirks.sdp?.(sdp) ?? sdp,
      };
    if (method === "TEARDOWN") clearInterval(socket.data.timer);
    if (method === "PLAY") play(socket);
    if (method !== "SETUP") return {};
    const track = request.url.match(/\/track(\d)$/)?.[1];
    if (!track) return { status: "404 Not Found" };
    const port = Number(headers.transport.match(/client_port=(\d+)/)?.[1]);
    const channel = quirks.channels?.[track] ?? Number(headers.transport.match(/interleaved=(\d+)/)?.[1]);
    socket.data.ways[track] = { port, channel };
    const Transport = port
      ? `${headers.transport};server_port=${udp.port}-${udp.port + 1}`
      : `RTP/AVP/TCP;unicast;interleaved=${channel}-${channel + 1}`;
    return { headers: { Transport, Session: `5e55;timeout=${quirks.timeout ?? 60}` } };
  }

  function receive(socket, chunk) {
    socket.data.text += chunk.toString("latin1");
    for (;;) {
      const { text } = socket.data;
      const end = text[0] === "$" ? 4 + 256 * text.charCodeAt(2) + text.charCodeAt(3) : text.indexOf("\r\n\r\n") + 4;
      if (!(end > 3 && end <= text.length)) return;
      socket.data.text = text.slice(end);
      if (text[0] === "$" || text.startsWith("RTSP/")) continue;
      const [first, ...lines] = text.slice(0, end - 4).split("\r\n");
      const [method, target] = first.split(" ");
      const pairs = lines.map((line) => line.split(/: (.*)/, 2)).map(([name, value]) => [name.toLowerCase(), value]);
      const request = { method, url: target, headers: Object.fromEntries(pairs), at: performance.now() };
      camera.requests.push(request);
      const { status = "200 OK", headers, body = "" } = quirks.answer?.(request) ?? usualAnswer(socket, request);
      const all = Object.entries({ CSeq: request.headers.cseq, ...headers, "Content-Length": body.length });
      socket.data.write(
        Buffer.from([`RTSP/1.0 ${status}`, ...all.map((header) => header.join(": ")), "", body].join("\r\n")),
      );
      if (headers?.Connection === "close") socket.end();
    }
  }

  const server = Bun.listen({
    hostname: "127.0.0.1",
    port,
    tls: tls && { cert: Bun.file(tls.certificate), key: Bun.file(tls.key) },
    socket: {
      open(socket) {
        let unsent = Buffer.alloc(0);
        const write = (bytes) => {
          unsent = Buffer.concat([unsent, bytes]);
          unsent = unsent.subarray(Math.max(0, socket.write(unsent)));
        };
        socket.data = { text: "", ways: [], write };
      },
      data: receive,
      close: (socket) => clearInterval(socket.data?.timer),
    },
  });
  camera.switchOff = () => server.stop(true);
  afterTest(() => udp.close());
  afterTest(camera.switchOff);
  return camera;
}

/** An MJPEG camera over HTTP. `pictureAt(index)` is each JPEG, and `part` puts it in the answer. */
export function mjpegCamera(
  pictureAt,
  { part = multipart, type = "multipart/x-mixed-replace;boundary=b", tls = undefined, port = freePort() } = {},
) {
  const camera = { url: `${tls ? "https" : "http"}://127.0.0.1:${port}/video`, calls: 0 };
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port,
    tls: tls && { cert: Bun.file(tls.certificate), key: Bun.file(tls.key) },
    fetch() {
      camera.calls++;
      let timer;
      let index = 0;
      const body = new ReadableStream({
        start(controller) {
          timer = setInterval(() => controller.enqueue(part(pictureAt(index), index++)), 1000 / FPS);
          afterTest(() => clearInterval(timer));
        },
        cancel: () => clearInterval(timer),
      });
      return new Response(body, { headers: { "Content-Type": type } });
    },
  });
  camera.switchOff = () => server.stop(true);
  afterTest(camera.switchOff);
  return camera;
}

export function multipart(jpeg, _, { before = "--b\r\n", length = jpeg.length, after = "\r\n" } = {}) {
  return Buffer.concat([
    Buffer.from(`${before}Content-Type: image/jpeg\r\nContent-Length: ${length}\r\n\r\n`),
    jpeg,
    Buffer.from(after),
  ]);
}
