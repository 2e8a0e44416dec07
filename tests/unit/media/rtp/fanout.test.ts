import { describe, expect, test } from "bun:test";
import { REPLAY_BYTES_PER_MS } from "../../../../src/media/rtp/fanout";
import { KEY_WAIT_MS } from "../../../../src/media/rtp/key-requests";
import { BURST_BYTES } from "../../../../src/media/rtp/ring";
import { gapsIn } from "../../../support/receiver";
import { FRAME, OPUS, Simulation } from "./samples";

const IDR = [5];
const waitOf = (viewer) => viewer.packets[0].at - viewer.joinedAt;
const stepsOf = ({ packets }) => packets.slice(1).map(({ timestamp }, n) => (timestamp - packets[n].timestamp) | 0);
const bytesWithin = (packets, from, duration) =>
  packets.reduce((sum, { at, size }) => (at >= from && at < from + duration ? sum + size : sum), 0);

describe("a joiner", () => {
  test("gets the encoder's next frame as a key frame, with no replay", () => {
    const track = new Simulation({ obeys: true }).run(5010);
    const viewer = track.join();
    track.run(200);
    expect([viewer.packets[0].nals, waitOf(viewer), track.requests]).toEqual([IDR, 30, [5010]]);
    for (const { sequence, timestamp } of viewer.packets) expect(timestamp).toBe(track.made.get(sequence).timestamp);
  });

  test("in a crowd waits for a place to be replayed to, and all end up live", () => {
    const track = new Simulation().run(3000);
    const viewers = Array.from({ length: 100 }, () => track.join());
    track.run(300);
    expect(viewers.filter(({ packets }) => packets.length > 0)).toHaveLength(64);
    track.run(3000);
    for (const viewer of viewers) expect([viewer.packets[0].nals, track.isLive(viewer)]).toEqual([IDR, true]);
  });

  test("is replayed a recent key frame, and the encoder is left alone", () => {
    const track = new Simulation({ obeys: true }).run(600);
    const viewer = track.join();
    track.run(2000);
    expect([viewer.packets[0].nals, waitOf(viewer), track.requests]).toEqual([IDR, 0, []]);
    expect(track.isLive(viewer)).toBe(true);
  });

  test("is replayed an old one across both wraps where none comes, and ends up live", () => {
    const track = new Simulation().run(8000);
    const viewer = track.join();
    track.run(500);
    expect([viewer.packets[0].nals, waitOf(viewer)]).toEqual([IDR, KEY_WAIT_MS]);
    expect(viewer.cursor.isLive).toBe(false);
    track.run(1400);
    expect([gapsIn(viewer.packets), track.isLive(viewer), viewer.cursor.isLive]).toEqual([[], true, true]);
    expect(Math.min(...stepsOf(viewer))).toBe(0);
    expect(Math.max(...stepsOf(viewer))).toBe(FRAME * 90);
    const first = viewer.packets[0];
    const last = viewer.packets.at(-1);
    expect(((last.timestamp - first.timestamp) | 0) / 90).toBeCloseTo(last.at - first.at, 0);
  });

  test.each([100, 8000])("with a lead-in sees the true frame rate first, and ends up live from %d ms behind", (age) => {
    const track = new Simulation().run(age);
    const viewer = track.join({ leadInFrames: 30 });
    track.run(3400);
    const steps = stepsOf(viewer).filter((ticks) => ticks !== 0);
    expect(steps.slice(0, 30)).toEqual(Array(30).fill(FRAME * 90));
    expect(steps[30]).toBeWithin(1, FRAME * 90);
    expect(Math.min(...steps)).toBeGreaterThan(0);
    expect([gapsIn(viewer.packets), track.isLive(viewer), viewer.cursor.isLive]).toEqual([[], true, true]);
    const [first] = viewer.packets;
    for (const { timestamp, at } of viewer.packets)
      expect(((timestamp - first.timestamp) | 0) / 90).toBeCloseTo(at - first.at, 0);
  });

  test("does not wait for an encoder that has ignored a request before", () => {
    const track = new Simulation().run(3000);
    track.join();
    const second = track.run(2000).join();
    track.run(10);
    expect(waitOf(second)).toBe(0);
  });

  test("of audio starts at the next packet", () => {
    const track = new Simulation({ format: OPUS, keySize: 1, size: 1 }).run(1010);
    const viewer = track.join();
    track.run(100);
    expect([viewer.packets.map(({ at }) => at), track.requests]).toEqual([[1040, 1080], []]);
  });

  test("of the backlog takes the whole backlog at once, as it is", () => {
    const track = new Simulation().run(5000);
    const viewer = track.join({ start: "backlog", paced: false });
    track.run(0);
    expect([viewer.packets.length, track.isLive(viewer), track.requests]).toEqual([track.made.size, true, []]);
  });

  test("can learn its first packet before that is sent", () => {
    const track = new Simulation().run(500);
    const told = [];
    const viewer = track.join({ onCued: (first) => told.push(first) });
    track.run(100);
    expect([told.length, viewer.packets]).toEqual([1, []]);
    viewer.cursor.release();
    track.run(100);
    expect(viewer.packets[0]).toMatchObject(told[0]);
  });

  test("that pauses while its first packet is held back can play again", () => {
    const track = new Simulation().run(500);
    const viewer = track.join({ onCued: () => viewer.cursor.pause() });
    track.run(100);
    viewer.cursor.play(track.now);
    track.run(100);
    expect(viewer.packets[0]?.nals).toEqual(IDR);
  });

  test("takes a stream with no key frames anywhere, in the end", () => {
    const track = new Simulation({ gop: NaN }).run(100);
    const viewer = track.join();
    track.run(13_000);
    expect(waitOf(viewer)).toBeWithin(12_000, 12_100);
  });
});

test("a storm of joins asks the encoder at most once a second", () => {
  const track = new Simulation({ obeys: true }).run(2000);
  const viewers = Array.from({ length: 200 }, () => track.run(25).join());
  track.run(2000);
  expect(track.requests.length).toBeWithin(1, 7);
  for (const viewer of viewers) expect([viewer.packets[0].nals, waitOf(viewer) <= FRAME]).toEqual([IDR, true]);
});

test("replays share one budget, and none falls further behind for it", () => {
  const track = new Simulation({ size: 20, keySize: 40, gop: 1000 }).run(4000);
  const viewers = Array.from({ length: 20 }, () => track.join());
  track.run(KEY_WAIT_MS + 1000);
  const sent = viewers.flatMap(({ packets }) => packets);
  const realTime = viewers.length * (1000 / FRAME + 2) * 20 * 1200;
  expect(bytesWithin(sent, 4000 + KEY_WAIT_MS, 1000)).toBeWithin(
    1000 * REPLAY_BYTES_PER_MS,
    1010 * REPLAY_BYTES_PER_MS + realTime,
  );
  track.run(6000);
  for (const viewer of viewers) expect([gapsIn(viewer.packets), track.isLive(viewer)]).toEqual([[], true]);
});

test("a 500 KB frame leaves in slices over UDP, and whole over a connection", () => {
  const track = new Simulation({ keySize: 420 });
  const udp = track.join();
  const tcp = track.join({ paced: false });
  track.run(79);
  expect(Math.max(...udp.packets.map(({ at }) => bytesWithin(udp.packets, at, 0.5)))).toBeLessThanOrEqual(BURST_BYTES);
  expect([udp.packets.length, tcp.packets[419].at]).toEqual([422, 0]);
});

describe("a viewer whose socket is full", () => {
  test("goes on in mid-frame if that was brief", () => {
    const track = new Simulation();
    const viewer = track.join();
    viewer.room = 3;
    track.run(300);
    viewer.unblock();
    track.run(100);
    expect(viewer.report().totals).toMatchObject({ packets: track.made.size, droppedFrames: 0 });
    expect(gapsIn(viewer.packets)).toEqual([]);
  });

  test("finishes its frame, skips to a key frame and counts the drops, at no cost to another", () => {
    const track = new Simulation({ gop: 50, obeys: true }).run(0);
    const slow = track.join();
    const steady = track.join();
    slow.room = 3;
    track.run(1000);
    slow.unblock();
    track.run(1100);
    expect(slow.packets[3].marker).toBe(true);
    expect(slow.packets[4]).toMatchObject({ nals: IDR, at: 2000 });
    expect([slow.report().totals.droppedFrames, track.requests]).toEqual([49, []]);
    expect(steady.packets.map(({ at }) => at)).toEqual(Array.from(track.made.values(), ({ at }) => at));
  });

  test("does not hold on to the ring for ever", () => {
    const track = new Simulation({ gop: 10 });
    track.join().room = 1;
    const { ring } = track.run(3000).fanout;
    expect(ring.head - ring.tail).toBeLessThanOrEqual(10);
  });
});

test("a viewer that pauses and plays is sent nothing twice", () => {
  const track = new Simulation({ gop: 50 });
  const viewer = track.join();
  track.run(500);
  const before = viewer.packets.length;
  viewer.cursor.pause();
  viewer.cursor.play(track.run(100).now);
  track.run(1500);
  expect(viewer.packets[before]).toMatchObject({ nals: IDR, at: 2000 });
});

test("a viewer that pauses in mid-frame is not sent that frame's start again", () => {
  const track = new Simulation({ gop: 10 });
  const viewer = track.join();
  viewer.room = 1;
  track.run(10);
  viewer.cursor.pause();
  viewer.unblock();
  viewer.cursor.play(track.now);
  track.run(400);
  expect(viewer.packets[1]).toMatchObject({ nals: IDR, at: 400 });
});

test("a viewer whose port was closed starts over with one probe", () => {
  const track = new Simulation();
  const viewer = track.join();
  track.run(500);
  viewer.packets.length = 0;
  viewer.cursor.startOver(600, 20);
  track.run(200);
  expect(viewer.packets.slice(0, 2)).toMatchObject([{ nals: IDR, at: 600 }, { at: 620 }]);
  expect(gapsIn(viewer.packets)).toEqual([]);
});
