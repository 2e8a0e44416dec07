import { expect, test } from "bun:test";
import { Link } from "../../../../src/media/rtp/link";
import { RESEND_SHARE } from "../../../../src/media/rtp/resender";
import { decodeFeedback, encodePadding, PADDING_BYTES } from "../../../../src/media/rtp/rtcp";
import { FRAME, nack, receiverReport, Simulation } from "./samples";

const numbers = ({ sequence, timestamp, ssrc, type, size }) => ({ sequence, timestamp, ssrc, type, size });

/** What the viewer is sent in answer. */
function ask(track, viewer, packets) {
  const before = viewer.packets.length;
  viewer.consumer.receiveRtcp(
    nack(
      packets.map(({ sequence }) => sequence),
      packets[0].ssrc,
    ),
    track.now,
  );
  return viewer.packets.splice(before).map(numbers);
}

test("a NACK names a packet and up to 16 after it, across the wrap", () => {
  const packet = Buffer.from("81cd00030000000900000001fffe8005", "hex");
  expect(decodeFeedback(packet).nacks).toEqual([{ ssrc: 1, sequences: [65_534, 65_535, 1, 14] }]);
});

test("padding is whole RTCP that asks for nothing", () => {
  const packet = encodePadding(7);
  expect(8 + 4 + 4 * packet.readUInt16BE(10)).toBe(PADDING_BYTES);
  expect(decodeFeedback(packet)).toEqual({ reports: [], nacks: [], wantsKeyFrame: false, leaving: false });
});

test.each([
  ["the track's own numbers", {}],
  [
    "numbers of its own, and packets that were cut",
    { renumbering: { ssrc: 77, payloadType: 102, firstSequence: 65_530, maxPacketBytes: 500 } },
  ],
])("a packet of a replay is resent as it was sent, under %s, and to that viewer alone", (_, description) => {
  const track = new Simulation().run(4000);
  const [viewer, other] = [1, 2].map(() => track.join({ resends: true, ...description }));
  track.run(400);
  const lost = [1, 9, viewer.packets.length - 1].map((at) => viewer.packets[at]);
  const others = other.packets.length;
  expect(track.isLive(viewer)).toBe(false);
  expect(ask(track, viewer, lost)).toEqual(lost.map(numbers));
  expect([viewer.report().totals.resentPackets, other.packets.length]).toEqual([3, others]);
});

test("the ring keeps a second for a viewer that asks, though a key frame has come, and nothing for one that does not", () => {
  const track = new Simulation({ gop: 5 });
  const viewer = track.join({ resends: true });
  track.run(2000);
  const kept = () => track.fanout.ring.head - track.fanout.ring.tail;
  expect(kept()).toBeLessThanOrEqual(5);
  ask(track, viewer, viewer.packets.slice(-1));
  track.run(2000);
  expect(kept()).toBeWithin(25, 28);
  expect(ask(track, viewer, [viewer.packets.at(-50)])).toHaveLength(1);
});

test("a resend goes again after a fade's time, and a viewer that is offered no resends gets none", () => {
  const track = new Simulation();
  const viewers = [true, false].map((resends) => track.join({ resends }));
  track.run(200);
  const lost = viewers[0].packets.at(-1);
  for (const viewer of viewers) viewer.consumer.receiveRtcp(nack([lost.sequence]), track.now);
  track.run(200);
  const timesOf = ({ packets }) => packets.filter(({ sequence }) => sequence === lost.sequence).map(({ at }) => at);
  expect(viewers.map(timesOf)).toEqual([[lost.at, 200, 220], [lost.at]]);
});

test("a packet that a browser's feedback shows as missing is resent though its NACK was lost, and only once", () => {
  const track = new Simulation({ size: 10 });
  const viewer = track.join({ resends: true });
  track.run(200);
  const [asked, , silent] = viewer.packets.slice(-4);
  ask(track, viewer, [asked]);
  // Four packets, of which the first and the third have not come: a vector of one-bit statuses.
  const feedback = Buffer.from("8fcd0005 00000009 00000001 00000004 00000000 94000000".replaceAll(" ", ""), "hex");
  feedback.writeUInt16BE(asked.sequence, 12);
  const before = viewer.packets.length;
  for (const _ of [1, 2]) viewer.consumer.receiveRtcp(feedback, track.now);
  expect(viewer.packets.slice(before).map(numbers)).toEqual([numbers(silent)]);
});

test("a receiver's reference time is answered at once, so that it learns the round trip", () => {
  const track = new Simulation();
  const viewer = track.join();
  track.run(200);
  viewer.consumer.receiveRtcp(Buffer.from("80cf0004000000090400000211112222aaaabbbb", "hex"), track.now);
  expect(viewer.rtcp.at(-1).subarray(-24).toString("hex")).toBe("80cf00050000000105000003000000092222aaaa00000000");
});

test("however much a viewer asks for, resends stay within a share of what it is sent, and its link counts as congested", () => {
  const track = new Simulation({ size: 20 });
  const viewer = track.join({ resends: true });
  let resent = 0;
  for (let round = 0; round < 250; round++) resent += ask(track.run(FRAME), viewer, viewer.packets.slice(-400)).length;
  expect(resent / viewer.packets.length).toBeWithin(RESEND_SHARE.queued, RESEND_SHARE.clear + 0.02);
  expect(viewer.report().link.state).toBe("congested");
});

test("a packet that has not been sent yet is neither resent nor taken for lost", () => {
  const track = new Simulation();
  const viewer = track.join({ resends: true });
  track.run(2000);
  expect([
    ask(track, viewer, [{ ssrc: 1, sequence: (viewer.packets.at(-1).sequence + 1) & 0xffff }]),
    track.requests,
  ]).toEqual([[], []]);
});

test("loss that is past repair asks for a key frame, and not at every report", () => {
  const track = new Simulation({ gop: 10_000 }).run(0);
  const viewer = track.join();
  for (let second = 0; second < 7; second++) {
    track.run(1000);
    viewer.consumer.receiveRtcp(receiverReport({ fraction: 0.01, highest: viewer.packets.at(-1).sequence }), track.now);
  }
  expect(track.requests).toEqual([1000, 4000, 7000]);
});

test("loss that resends have mended is shown as loss, and leaves the link clear and the encoder alone", () => {
  const track = new Simulation({ size: 10 }).run(0);
  const viewer = track.join({ resends: true, dropsDuplicates: true });
  const highest = () => 65_500 + 10 * track.frames - 1;
  for (let frame = 0; frame < 100; frame++) {
    ask(track.run(FRAME), viewer, [viewer.packets.at(-3)]);
    // As a browser does with each NACK, of the few packets since the last.
    viewer.consumer.receiveRtcp(receiverReport({ fraction: 0.5, lost: 1, highest: highest() }), track.now);
  }
  const { reception, link } = viewer.report();
  expect([reception.loss.toFixed(2), reception.lossAfterRepair, link.state, track.requests]).toEqual([
    "0.10",
    0,
    "clear",
    [],
  ]);
});

test("the round trip leaves out the time for which the viewer held our report", () => {
  const track = new Simulation().run(0);
  const viewer = track.join();
  track.run(580);
  viewer.consumer.receiveRtcp(receiverReport({ senderReport: viewer.rtcp[0], heldMs: 500 }), track.now);
  expect(viewer.report().roundTripMs).toBeCloseTo(80, 1);
});

test("a joiner that keeps its timestamps gets true ones in a replay, and a sender report before and after its first packet", () => {
  const track = new Simulation().run(4000);
  const viewer = track.join({ keepsTimestamps: true });
  const counts = [];
  for (let step = 0; step < 80; step++)
    counts.push(`${track.run(5) && viewer.rtcp.length} ${Math.min(2, viewer.packets.length)}`);
  expect([...new Set(counts)].filter((each) => each !== "0 0")).toEqual(["1 0", "1 1", "2 1", "2 2"]);
  track.run(2000);
  expect(viewer.packets.filter(({ sequence, timestamp }) => track.made.get(sequence).timestamp !== timestamp)).toEqual(
    [],
  );
  expect(track.isLive(viewer)).toBe(true);
});

test("a TCP reader that stops is never taken for a slow link", () => {
  const track = new Simulation().run(0);
  const viewer = track.join({ paced: false });
  let gauge = { roundTripMs: 1, unsentBytes: 0, acknowledgedBytes: 0 };
  viewer.consumer.transport.gauge = () => gauge;
  const verdicts = [];
  for (let second = 0; second < 6; second++) {
    if (second <= 2) gauge = { ...gauge, unsentBytes: second === 2 ? 128_000 : 0, acknowledgedBytes: 60_000 * second };
    if (second === 2) viewer.room = 0;
    verdicts.push(track.run(1000) && viewer.report().link);
  }
  const congested = verdicts.filter((link) => link?.state === "congested");
  expect([congested.length > 1, congested.every(({ mayHaveStopped }) => mayHaveStopped)]).toEqual([true, true]);
});

test("a short storm of requests, as GStreamer makes after a fade, is no congestion", () => {
  const track = new Simulation({ size: 20 });
  const viewer = track.join({ resends: true });
  track.run(1000);
  viewer.report();
  const resent = ask(track, viewer, viewer.packets.slice(-200)).length;
  expect([resent < 200, track.run(500) && viewer.report().link.state]).toEqual([true, "clear"]);
});

test("a request that has crossed its resend is not answered again", () => {
  const track = new Simulation().run(0);
  const viewer = track.join({ resends: true });
  track.run(160);
  viewer.consumer.receiveRtcp(receiverReport({ senderReport: viewer.rtcp[0], highest: 65_509 }), track.now);
  const lost = viewer.packets.slice(-1);
  expect([0, 40, 40, 40, 40].map((wait) => ask(track.run(wait), viewer, lost).length)).toEqual([1, 0, 0, 0, 1]);
});

test("what got through a link that overflows is what arrived, not what was passed", () => {
  const link = new Link();
  link.noteRoundTrip(80, 0);
  for (let step = 0; step <= 5; step++) {
    link.noteMissed(25_000);
    link.noteDelay(380, 37_500 * step, 100 * step);
  }
  expect(link.take(500)).toMatchObject({ state: "congested", deliveredRate: 1000 });
});
