import { expect, test } from "bun:test";
import { withAddresses } from "../../../../src/features/webrtc/ice";
import { assign, capabilitiesOf, readOffer } from "../../../../src/features/webrtc/offer";
import { formatOf } from "../../../../src/media/rtp/caps";
import { offer } from "../../../support/whep";

const format = (media, rest) => formatOf(`application/x-rtp, media=${media}, encoding-name=${rest}`);
const H264 = format("video", "H264, profile-level-id=42c01f");
const AUDIO = ["m=audio 9 UDP/TLS/RTP/SAVPF 111", "a=mid:1", "a=recvonly", "a=rtpmap:111 opus/48000/2"];
const slots = (text, formats) =>
  assign(readOffer(text), formats).map(({ mid, codec, track }) => [mid, codec.payloadType, track]);

test("each track goes to a section of its kind, whatever their order", () => {
  expect(slots(offer(...AUDIO), [format("audio", "OPUS"), H264])).toEqual([
    ["0", 102, 1],
    ["1", 111, 0],
  ]);
});

test("audio that cannot be played is left out, and the video stays", () => {
  expect(slots(offer(...AUDIO), [H264, format("audio", "MPEG4-GENERIC")])).toEqual([
    ["0", 102, 0],
    ["1", 111, undefined],
  ]);
});

test("H.264 takes the offered type of its own profile, and else one that fragments", () => {
  const high = ["a=rtpmap:104 H264/90000", "a=fmtp:104 packetization-mode=1;profile-level-id=64001f"];
  const formats = [format("video", "H264, profile-level-id=640028")];
  expect([slots(offer(...high), formats), slots(offer(), formats)]).toEqual([[["0", 104, 0]], [["0", 102, 0]]]);
});

test.each([
  ["H265", false, /not H265.*x264enc/],
  ["VP8", false, /does not offer VP8/],
  ["H264, profile-level-id=f4001f", false, /High 4:4:4.*format=I420/],
  ["H264, profile-level-id=64001f", true, /B-frames.*tune=zerolatency/],
])("video in %s, with B-frames: %p, is refused with the fix", (caps, reordered, message) => {
  expect(() => slots(offer(), [{ ...format("video", caps), reordered }])).toThrow(message);
});

test("intra refresh is a reason to convert, and none to refuse", () => {
  const track = { ...H264, gradual: true };
  expect(capabilitiesOf(readOffer(offer())).objectionTo(track)).toMatch(/intra refresh.*intra-refresh=false/);
  expect(slots(offer(), [track])).toEqual([["0", 102, 0]]);
});

test("G.711 passes only as 8 kHz mono, and where it is offered", () => {
  const text = offer(...AUDIO, "a=rtpmap:0 PCMU/8000");
  const objection = (caps) => capabilitiesOf(readOffer(text)).objectionTo(format("audio", caps));
  expect(slots(text, [H264, format("audio", "PCMU, clock-rate=8000")])[1]).toEqual(["1", 0, 1]);
  expect(objection("PCMU, clock-rate=16000")).toMatch(/only as 8 kHz mono.*opusenc/);
  expect(objection("PCMU, clock-rate=8000, encoding-params=2")).toMatch(/only as 8 kHz mono/);
  expect(objection("PCMA, clock-rate=8000")).toMatch(/does not offer PCMA.*opusenc/);
});

test.each([
  ["VP9", "profile-id"],
  ["AV1", "profile"],
])("%s takes the offered type of its own profile", (name, parameter) => {
  const text = offer(`a=rtpmap:98 ${name}/90000`, `a=fmtp:98 x=1;${parameter}=2`, `a=rtpmap:99 ${name}/90000`);
  const typeFor = (caps) => slots(text, [format("video", caps)])[0][1];
  expect([typeFor(name), typeFor(`${name}, ${parameter}=2`)]).toEqual([99, 98]);
  expect(() => typeFor(`${name}, ${parameter}=1`)).toThrow(/in profile 1.*format=I420/);
});

test("the fix names an encoding that this browser offers", () => {
  const capabilities = capabilitiesOf(readOffer(offer().replace("H264", "VP8")));
  expect([capabilities.codecs, capabilities.objectionTo(H264)]).toEqual([
    ["VP8"],
    expect.stringMatching(/offer H264.*vp8enc/),
  ]);
});

test.each([
  ["no SDP", "hello"],
  ["no section", "v=0\r\n"],
  ["17 sections", offer(...Array(16).fill(AUDIO).flat())],
  ["a long line", offer(`a=x:${"y".repeat(1024)}`)],
  ["a control character", offer("a=x:\x07")],
])("an offer with %s is refused", (_, text) => {
  expect(() => readOffer(text)).toThrow("must be an SDP offer");
});

test("an offer's candidates are dropped, and the address that was called is added to the answer once", () => {
  expect(readOffer(offer("a=candidate:1 1 UDP 1 10.0.0.9 9 typ host")).sdp).not.toContain("candidate");
  const answer = "v=0\r\na=candidate:1 1 UDP 1 10.0.0.1 9918 typ host\r\n";
  const added = withAddresses(answer, ["10.0.0.1", "127.0.0.1", "127.0.0.1", "camera.local", undefined], 9918);
  expect(added.match(/\S+(?= 9918 typ)/g)).toEqual(["127.0.0.1", "10.0.0.1"]);
});
