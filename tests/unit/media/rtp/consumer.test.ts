import { describe, expect, test } from "bun:test";
import fc from "fast-check";
import { holds } from "../../../support/property";
import { framesIn, gapsIn } from "../../../support/receiver";
import { FRAME, Simulation } from "./samples";

const renumbering = { ssrc: 77, payloadType: 102, firstSequence: 65_530 };

test("a renumbered viewer has no gap where it skips or blocks, and the others keep the track's own numbers", () => {
  const track = new Simulation({ gop: 50 }).run(0);
  const own = track.join({ renumbering });
  const plain = track.join();
  own.room = 3;
  track.run(1000);
  own.unblock();
  track.run(1500);
  expect(own.report().totals.droppedFrames).toBe(49);
  expect([own.packets[0].sequence, gapsIn(own.packets)]).toEqual([65_530, []]);
  expect(new Set(own.packets.map(({ ssrc, type }) => `${ssrc} ${type}`))).toEqual(new Set(["77 102"]));
  expect(plain.packets.map(({ sequence, ssrc, type }) => [sequence, ssrc, type])).toEqual(
    Array.from(track.made.keys(), (sequence) => [sequence, 1, 96]),
  );
});

test("packets that are cut are numbered without a gap and counted as sent, wherever the transport blocks", () => {
  const smaller = { ...renumbering, maxPacketBytes: 500 };
  holds(
    fc.property(fc.array(fc.nat(30), { maxLength: 10 }), (rooms) => {
      const track = new Simulation({ keySize: 120 });
      const [free, blocked] = [1, 2].map(() => track.join({ renumbering: smaller }));
      const plain = track.join();
      for (const room of [...rooms, Infinity]) {
        blocked.unblock(room);
        track.run(FRAME);
      }
      const { totals } = blocked.consumer.report(track.now + 2000, 1e12);
      const bytes = blocked.packets.reduce((sum, { size }) => sum + size, 0);
      const timeless = ({ packets }) => packets.map((each) => ({ ...each, at: 0 }));
      expect([timeless(blocked), gapsIn(blocked.packets)]).toEqual([timeless(free), []]);
      expect([framesIn(blocked.packets), blocked.packets.some(({ size }) => size > 500)]).toEqual([
        track.frames,
        false,
      ]);
      expect(totals).toEqual({ packets: blocked.packets.length, bytes, droppedFrames: 0, resentPackets: 0 });
      expect([20, 24].map((at) => blocked.rtcp.at(-1).readUInt32BE(at))).toEqual([
        totals.packets,
        bytes - 12 * totals.packets,
      ]);
      expect(plain.packets.length).toBe(track.made.size);
    }),
    30,
  );
});

test("a sender report ties the last frame's timestamp to its capture time, under the viewer's SSRC", () => {
  const track = new Simulation();
  const viewer = track.join({ renumbering });
  track.run(2010);
  viewer.report();
  const [first, , report] = viewer.rtcp;
  expect(first.readUInt32BE(16)).toBe(viewer.packets[0].timestamp);
  expect(report.readUInt32BE(4)).toBe(77);
  expect((report.readUInt32BE(16) - viewer.packets.at(-1).timestamp) | 0).toBe(10 * 90);
});

describe("held until the reply is out, and a full socket, are two states", () => {
  test("so room in the socket does not release a held viewer", () => {
    const track = new Simulation().run(0);
    const viewer = track.join({ onCued: () => undefined });
    track.run(50);
    viewer.unblock();
    track.run(50);
    expect(viewer.packets).toEqual([]);
  });

  test("so a viewer that paused with a full socket is told its next first packet, and gets it once there is room", () => {
    const track = new Simulation({ obeys: true });
    const told = [];
    const viewer = track.join({ onCued: (first) => told.push(first) });
    viewer.cursor.release();
    viewer.room = 6;
    track.run(3000);
    viewer.cursor.pause();
    viewer.cursor.play(track.now, true);
    track.run(FRAME);
    viewer.cursor.release();
    track.run(FRAME);
    expect([told.length, viewer.packets.length]).toEqual([1, 6]);
    viewer.unblock();
    track.run(FRAME);
    expect(viewer.packets[6]).toMatchObject(told[0]);
  });
});

describe("a viewer whose route has gone", () => {
  const outage = (duration) => {
    const track = new Simulation({ obeys: true });
    const viewer = track.join();
    track.run(2010);
    viewer.room = 0;
    track.run(duration);
    const requests = [...track.requests];
    viewer.room = Infinity;
    viewer.cursor.reconnect(track.now);
    track.run(100);
    return { track, viewer, requests };
  };

  test("for 300 ms goes on where it was", () => {
    const { track, viewer } = outage(300);
    expect([viewer.packets.map(({ sequence }) => sequence), track.requests]).toEqual([[...track.made.keys()], []]);
  });

  test("for longer asks for a key frame only once it is back, and gets nothing twice", () => {
    const { track, viewer, requests } = outage(3000);
    expect([requests, track.requests.length, track.isLive(viewer)]).toEqual([[], 1, true]);
    expect(new Set(viewer.packets.map(({ sequence }) => sequence)).size).toBe(viewer.packets.length);
  });
});

test("a consumer that may not skip misses nothing while the ring holds it, and then fails alone", () => {
  const track = new Simulation({ gop: 25, size: 40 });
  const [patient, stuck, steady] = [1, 2, 3].map((n) =>
    track.join({ paced: false, whenBehind: n < 3 ? "fail" : "skip" }),
  );
  patient.room = stuck.room = 1;
  track.run(10_000);
  patient.unblock();
  track.run(20_000);
  expect([patient, steady].map(({ packets }) => packets.length)).toEqual([track.made.size, track.made.size]);
  expect([patient.failure, stuck.failure]).toEqual([undefined, "it fell too far behind"]);
});
