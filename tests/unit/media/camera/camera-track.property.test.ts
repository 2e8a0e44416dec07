import { expect, test } from "bun:test";
import fc from "fast-check";
import { CameraTrack } from "../../../../src/media/camera/camera-track";
import { formatFor, readOffer } from "../../../../src/media/camera/description";
import { Resequencer } from "../../../../src/media/camera/resequencer";
import { holds } from "../../../support/property";
import { packet } from "../rtp/samples";

const BASE = "rtsp://camera/live?channel=1";
const VIDEO = "m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:v\r\n";
const AUDIO = "m=audio 0 RTP/AVP 8\r\na=control:a\r\n";

test.each([
  ["trackID=1", "rtsp://camera/live?channel=1/trackID=1"],
  ["*", BASE],
  ["1", "rtsp://camera/live?channel=1/1"],
  ["rtsp://other/track", "rtsp://other/track"],
])("the control %s is set up at %s", (control, url) => {
  expect(readOffer(VIDEO.replace("control:v", `control:${control}`), BASE).video.url).toBe(url);
});

test("a camera's only audio is a talk-back track only where its directions are ONVIF's", () => {
  const count = (video) => readOffer(`${VIDEO}${video}${AUDIO}a=sendonly\r\n`, BASE).audio.length;
  expect([count("a=recvonly\r\n"), count(""), count("a=sendonly\r\n")]).toEqual([0, 1, 1]);
});

test("a camera's parameters cannot pose as other fields", () => {
  const { audio } = readOffer(`${AUDIO}a=fmtp:8 media=video;a-control=x;ssrc=1;Mode="a,b\\\r\n`, BASE);
  expect(Object.fromEntries(formatFor(audio[0]).fields)).toEqual({
    media: "audio",
    payload: "8",
    "clock-rate": "8000",
    "encoding-name": "PCMA",
    "encoding-params": "1",
    mode: '"a,b\\',
  });
});

test("no description and no packet makes it throw, and what comes out has one SSRC", () => {
  const line = fc.constantFrom(
    ...`${VIDEO}${AUDIO}a=fmtp:96 sprop-parameter-sets=Z0,aM\r\nm=video\r\na=rtpmap:96 H265\r\na=control:\r\nm=audio 0 x -1`.split(
      "\r\n",
    ),
  );
  const payload = fc.tuple(
    fc.constantFrom(0, 1, 5, 6, 7, 24, 28, 66, 96, 98),
    fc.array(fc.constantFrom(0, 0, 1, 7, 0x45, 0x87, 0x47, 0xff)),
  );
  const given = fc.record({
    payload: payload.map((parts) => parts.flat()),
    marker: fc.boolean(),
    timestamp: fc.nat(3),
    sequence: fc.nat(9),
  });
  holds(
    fc.property(fc.array(fc.oneof(line, fc.string())), fc.array(given, { size: "medium" }), (lines, packets) => {
      const { video, audio } = readOffer(lines.join("\n"), BASE);
      for (const offered of [video ?? [], audio].flat()) {
        const track = new CameraTrack(offered);
        for (const [index, each] of packets.entries())
          track.push(packet({ ...each, ssrc: index, size: 12 + each.payload.length }), index);
        const out = track.take(Infinity);
        expect(new Set(out.map(({ packet }) => packet.subarray(8, 12).join())).size).toBeLessThan(2);
        expect(out.filter(({ time }) => !Number.isFinite(time))).toEqual([]);
      }
    }),
  );
});

test.each([
  ["sender reports", 0, 0],
  ["its arrival, where the reports are far off", 60_000, 300],
])("audio that comes 300 ms after its video is placed by %s", (_, reportError, expected) => {
  const offer = readOffer(VIDEO + AUDIO, BASE);
  const video = new CameraTrack(offer.video);
  const audio = new CameraTrack({ ...offer.audio[0], payloadType: 96 }, video);
  video.report = { timestamp: 0, wallTime: 5000 };
  audio.report = { timestamp: 7000, wallTime: 5000 + reportError };
  for (const at of [0, 40, 80]) {
    video.push(packet({ payload: [0x65, 0x80], marker: true, timestamp: 90 * at }), 1000 + at);
    audio.push(packet({ payload: [0xd5], timestamp: 7000 + 8 * at }), 1340 + at);
  }
  const [picture, sound] = [video, audio].map((track) => track.take(2000)[0].time);
  expect(sound - picture).toBeCloseTo(expected, 0);
});

test("packets from UDP come out in order and once, and a lost one holds up the rest for 100 ms", () => {
  const out = [];
  const order = new Resequencer((bytes) => out.push(Buffer.from(bytes).readUInt16BE(2)));
  for (const sequence of [65_534, 0, 65_535, 0, 65_534, 3, 2, 2]) order.push(packet({ sequence, payload: [1] }), 0);
  expect([out.splice(0), order.release(99), order.release(100), out.splice(0)]).toEqual([
    [65_534, 65_535, 0],
    100,
    Infinity,
    [2, 3],
  ]);
  order.push(packet({ sequence: 30_000, payload: [1] }), 101);
  expect(out).toEqual([30_000]);
});

test.each([
  [
    "pauses for 3 s, and leaves that out of its timestamps",
    (at) => (at < 1000 ? at + 40 : at + 3040),
    (at) => (at < 1000 ? at : at + 3000),
  ],
  ["comes in bunches of 1.6 s", (at) => (at < 1000 ? at + 40 : 1000 + 1600 * Math.ceil((at - 960) / 1600)), (at) => at],
])("audio that %s keeps its place beside the video", (_, arrivalOf, timeOf) => {
  const offer = readOffer(VIDEO + AUDIO, BASE);
  const video = new CameraTrack(offer.video);
  const audio = new CameraTrack({ ...offer.audio[0], payloadType: 96 }, video);
  const times = [];
  for (let now = 0, at = 0; now < 9000; now += 40) {
    video.push(packet({ payload: [0x65, 0x80], marker: true, timestamp: 90 * now }), now);
    for (; arrivalOf(at) <= now; at += 40) audio.push(packet({ payload: [0xd5], timestamp: 8 * at }), now);
    video.take(now);
    times.push(...audio.take(now).map(({ time }) => Math.round(time)));
  }
  expect(times.slice(0, 100)).toEqual(Array.from({ length: 100 }, (_, index) => timeOf(40 * index)));
});
