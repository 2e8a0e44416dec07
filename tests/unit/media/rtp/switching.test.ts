import { expect, test } from "bun:test";
import fc from "fast-check";
import { lastPacketIn, NUMBERING_SLOTS, Numbering } from "../../../../src/media/rtp/numbering";
import { CaptureTimeline, captureTicks } from "../../../../src/media/rtp/timeline";
import { holds } from "../../../support/property";
import { gapsIn } from "../../../support/receiver";
import { FRAME, packet, Simulation } from "./samples";

/** Two encodings of one camera, with numbers that have nothing to do with each other. */
function twoTracks() {
  const tracks = [
    new Simulation({ obeys: true, size: 5 }),
    new Simulation({ obeys: true, size: 1, keySize: 2, ssrc: 2 }),
  ];
  const run = (duration) => {
    for (let passed = 0; passed < duration; passed += 10) for (const track of tracks) track.run(10);
  };
  run(1000);
  return { tracks, run };
}

const framesOf = ({ packets }) => [...Map.groupBy(packets, ({ timestamp }) => timestamp).values()];

test.each([
  ["the first track's numbers", undefined],
  ["numbers of its own", { ssrc: 77, payloadType: 102, firstSequence: 65_530, tellsCaptureTime: true }],
])(
  "whenever a viewer with %s switches, it has one SSRC, no gap, whole frames, and a key frame at each change",
  (_, renumbering) => {
    holds(
      fc.property(fc.array(fc.tuple(fc.boolean(), fc.nat(12), fc.nat(30)), { minLength: 1, maxLength: 5 }), (moves) => {
        const { tracks, run } = twoTracks();
        const viewer = tracks[0].join({ renumbering });
        run(1000);
        for (const [index, [isUrgent, room, pause]] of moves.entries()) {
          viewer.room = room;
          run(10 * pause);
          const target = tracks[(index + 1) % 2];
          viewer.consumer.switchTo(target.fanout, isUrgent, target.now);
          run(100);
          viewer.unblock();
          run(1500);
          expect(viewer.consumer.source).toBe(target.fanout);
        }
        const frames = framesOf(viewer);
        const changes = frames.filter(
          (frame, at) => at > 1 && [5, 4].includes(frame.length) !== [5, 4].includes(frames[at - 1].length),
        );
        expect([gapsIn(viewer.packets), new Set(viewer.packets.map(({ ssrc }) => ssrc)).size]).toEqual([[], 1]);
        expect(frames.filter((frame) => !frame.at(-1).marker)).toEqual([]);
        expect(changes.map(([{ nals }]) => nals)).toEqual(moves.map(() => [5]));
        expect(
          frames.filter(([{ timestamp }], at) => at > 0 && ((timestamp - frames[at - 1][0].timestamp) | 0) <= 0),
        ).toEqual([]);
        // No time has been gained or lost on the way, beyond one frame's.
        const [first, last] = [viewer.packets.findLast(({ at }) => at < 2000), viewer.packets.at(-1)];
        expect(((last.timestamp - first.timestamp) | 0) / 90 - (last.at - first.at)).toBeWithin(-1, FRAME + 1);
      }),
      60,
    );
  },
);

test("an urgent switch stops the old track at once, and one that is called off resumes it at a key frame", () => {
  const { tracks, run } = twoTracks();
  const viewer = tracks[0].join();
  const silent = new Simulation();
  run(1000);
  const before = viewer.packets.length;
  viewer.consumer.switchTo(silent.fanout, true, tracks[0].now);
  run(1500);
  expect(viewer.packets).toHaveLength(before);
  viewer.consumer.switchTo(undefined, false, tracks[0].now);
  run(200);
  expect([viewer.packets[before].nals, silent.fanout.consumers.size]).toEqual([[5], 0]);
});

test("a new worker needs only the splice to go on with the viewer's numbers", () => {
  const { tracks, run } = twoTracks();
  const viewer = tracks[0].join();
  run(500);
  viewer.consumer.switchTo(tracks[1].fanout, false, tracks[0].now);
  run(500);
  const successor = tracks[1].join({ splice: viewer.splice });
  run(1000);
  expect(successor.packets.at(-1)).toEqual(viewer.packets.at(-1));
});

test.each([
  ["its first track", 0],
  ["a track that it had changed to", 1],
])("a viewer that leaves %s before a new worker has sent any of it keeps its numbers", (_, from) => {
  const { tracks, run } = twoTracks();
  const viewer = tracks[0].join();
  run(500);
  viewer.consumer.switchTo(tracks[from].fanout, false, tracks[0].now);
  run(500);
  viewer.consumer.close();
  const record = new Float64Array(NUMBERING_SLOTS);
  const [sequence, { timestamp, at }] = [...tracks[from].made].at(-1);
  new Numbering(record, 90_000, false).apply(packet({ sequence, timestamp, ssrc: from + 1 }), 0, at);
  const silent = new Simulation();
  silent.fanout.inherited = lastPacketIn(record, 1e12);
  run(1000);

  const successor = silent.join({ splice: viewer.splice });
  successor.consumer.switchTo(tracks[1 - from].fanout, true, tracks[0].now);
  run(500);
  const last = viewer.packets.at(-1);
  const [first] = successor.packets;
  expect(first).toMatchObject({ ssrc: 1, type: 96, sequence: (last.sequence + 1) & 0xffff });
  expect(((first.timestamp - last.timestamp) | 0) / 90).toBeWithin(1000, 1200);
});

test("timestamps tell the time of capture, smooth over a relay's jitter, and follow a change of the date", () => {
  const timeline = new CaptureTimeline();
  const stamp = (frame, captureTime) => (3000 * frame + timeline.shiftFor(3000 * frame, captureTime, 90_000)) >>> 0;
  const start = 1.8e12;
  expect(stamp(0, start)).toBe(Number((BigInt(start) * 90n) % 2n ** 32n));
  const jittered = [1, 2, 3].map((frame) => stamp(frame, start + (100 * frame) / 3 + (frame % 2) * 20));
  expect(jittered.slice(1).map((each, at) => Math.abs(each - jittered[at] - 3000) <= 30)).toEqual([true, true]);
  expect(stamp(4, start - 60_000)).toBe(captureTicks(start - 60_000, 90_000));
});
