import { expect, test } from "bun:test";
import { formatOf } from "../../../../src/media/rtp/caps";
import { writeSdp } from "../../../../src/media/rtp/sdp";

const RTP = "application/x-rtp, media=(string)";
const H264 = String.raw`${RTP}video, clock-rate=(int)90000, encoding-name=(string)H264, packetization-mode=(string)1, sprop-parameter-sets=(string)"Z0LA\=\=\,aM4\=", payload=(int)96`;

function linesFor(caps, description = {}) {
  const tracks = [{ format: formatOf(caps), port: 5000 }];
  return writeSdp({ name: "left", origin: "10.0.0.1", connection: "10.0.0.2", tracks, ...description }).split("\r\n");
}

test("caps lose what holds for one run only, and quoted values are read", () => {
  const format = formatOf(`${H264}, ssrc=(uint)1, timestamp-offset=(uint)2, seqnum-offset=(uint)3`);
  expect(format).toMatchObject({ caps: H264, media: "video", encoding: "H264", clockRate: 90_000, keyed: true });
  expect(format.fields.get("sprop-parameter-sets")).toBe("Z0LA==,aM4=");
});

test("bare MPEG-TS is not RTP, and loses its stream headers", () => {
  const format = formatOf("video/mpegts, streamheader=(buffer)< 4740, 4741 >, packetsize=(int)188");
  expect(format).toMatchObject({ caps: "video/mpegts, packetsize=(int)188", encoding: "MP2T-raw", rtp: false });
});

test("a video track's description", () => {
  expect(linesFor(`${H264}, a-framerate=(string)30, ssrc=(uint)1`)).toEqual([
    "v=0",
    "o=- 0 0 IN IP4 10.0.0.1",
    "s=left",
    "c=IN IP4 10.0.0.2",
    "t=0 0",
    "m=video 5000 RTP/AVP 96",
    "a=rtpmap:96 H264/90000",
    "a=fmtp:96 packetization-mode=1;sprop-parameter-sets=Z0LA==,aM4=",
    "a=framerate:30",
    "",
  ]);
});

test.each([
  [`${RTP}audio, clock-rate=48000, encoding-name=OPUS, encoding-params=1, payload=97`, "a=rtpmap:97 OPUS/48000/2"],
  [`${RTP}audio, clock-rate=44100, encoding-name=L16, channels=2, payload=96`, "a=rtpmap:96 L16/44100/2"],
  [`${RTP}video, clock-rate=90000, payload=26`, "a=rtpmap:26 JPEG/90000"],
  [`${RTP}video, clock-rate=90000, encoding-name=RAW, payload=96`, "a=rtpmap:96 raw/90000"],
  ["video/mpegts, packetsize=188", "m=video 5000 udp 33"],
])("%s gives %s", (caps, line) => {
  expect(linesFor(caps)).toContain(line);
});

test("an IPv6 address loses its zone, and no text can add a line", () => {
  const lines = linesFor(H264, { connection: "fe80::1%eth0", name: "a\r\nb=1" });
  expect(lines.slice(2, 4)).toEqual(["s=a b=1", "c=IN IP6 fe80::1"]);
});

test.each([
  ["extmap-3=(string)urn:ietf:params:rtp-hdrext:ntp-64", ["a=extmap:3 urn:ietf:params:rtp-hdrext:ntp-64"]],
  [String.raw`extmap-1=(string)< "", urn:level, "vad\=on" >`, ["a=extmap:1 urn:level vad=on"]],
  ['extmap-2=(string)< sendonly, urn:x, "" >', ["a=extmap:2/sendonly urn:x"]],
  ["a-framerate=(string)29.970029970029969", ["a=framerate:29.97"]],
  ["framerate=(fraction)25/2", ["a=framerate:12.5"]],
  ["a-framerate=(string)0", []],
])("the field %s gives %j", (field, lines) => {
  expect(linesFor(`${RTP}video, clock-rate=90000, encoding-name=VP8, ${field}`).slice(7, -1)).toEqual(lines);
});
