import { expect, test } from "bun:test";
import { Fanout, replayBudget } from "../../../../src/media/rtp/fanout";
import { Feed } from "../../../../src/media/rtp/feed";
import { History } from "../../../../src/worker/history";
import { FRAME, H264, OPUS, packet } from "./samples";

/** Video with a key frame each `gop` frames, and audio between its frames. A part's capture time is its arrival. */
function stream({ gop = 250, preRoll = 0, size = 100 } = {}) {
  const fanouts = [H264, OPUS].map((format) => Object.assign(new Fanout(replayBudget(), () => undefined), { format }));
  const history = new History(fanouts);
  history.setPreRoll(preRoll);
  const data = Buffer.concat([packet({ marker: true })], size);
  const self = { now: 0, fanouts, history, sent: [], hasRoom: true };
  self.write = (track, { arrival, key }, gaps) => self.sent.push({ track, arrival, key, gaps });
  self.run = (milliseconds) => {
    for (const end = self.now + milliseconds; self.now < end; self.now += FRAME / 2) {
      const track = self.now % FRAME ? 1 : 0;
      const key = track === 0 && (self.now / FRAME) % gop === 0;
      history.update(self.now);
      fanouts[track].push({
        data: track ? data.subarray(0, 100) : data,
        sizes: [size],
        startsFrame: true,
        key,
        arrival: self.now,
        captureTime: self.now,
      });
      for (const fanout of fanouts) fanout.pump(self.now);
      self.feed?.advance(self.now);
    }
  };
  self.open = (since) => {
    self.feed = new Feed(fanouts, { now: since, bootTime: since }, self.now, self);
  };
  self.of = (track) => self.sent.filter((part) => part.track === track);
  return self;
}

test.each([
  [{}, 19_000, 19_000, 10_000],
  [{}, 20_100, 19_990, 10_000],
  [{ preRoll: 3000 }, 22_000, 19_000, 10_000],
  [{ preRoll: 3000, gop: 25 }, 22_500, 19_500, 19_000],
])(
  "with %p, a command at %d for %d starts at the key frame of %d, with its audio, in order",
  (options, now, since, key) => {
    const live = stream(options);
    live.run(now);
    live.open(since);
    live.run(1000);
    expect(live.of(0)[0]).toMatchObject({ arrival: key, key: true });
    expect(live.of(1)[0].arrival).toBeWithin(key - 600, key);
    const arrivals = live.sent.map(({ arrival }) => arrival).filter((arrival) => arrival >= key);
    expect(arrivals).toEqual(arrivals.map((_, index) => key + (index * FRAME) / 2));
  },
);

test("with no recording, the rings keep one group of pictures", () => {
  const live = stream({ gop: 25 });
  live.run(60_500);
  expect(live.fanouts.map(({ ring }) => ring.at(ring.tail).arrival)).toEqual([60_000, 59_500]);
});

test("it ends once it has sent all that was captured by then, however late its pipe has room", () => {
  const live = stream();
  live.run(1000);
  live.hasRoom = false;
  live.open(1000);
  live.feed.finish({ now: 2010, bootTime: 2010 });
  live.run(9000);
  expect(live.feed.isOver).toBe(false);
  live.hasRoom = true;
  live.run(FRAME);
  expect([live.feed.isOver, live.of(0).length, live.of(0).at(-1).arrival]).toEqual([true, 52, 2040]);
});

test("what the ring evicts is counted, and it goes on from a key frame", () => {
  const live = stream({ gop: 25, size: 60_000 });
  live.open(0);
  live.run(1500);
  live.hasRoom = false;
  live.run(40_000);
  live.hasRoom = true;
  live.run(500);
  const video = live.of(0);
  expect(live.feed.lostFrames).toBeGreaterThan(400);
  expect(video.length + live.feed.lostFrames).toBe(42_000 / FRAME);
  expect(video.find(({ gaps }) => gaps > 0).key).toBe(true);
});

test("a pre-roll that does not fit is cut, leaves room for a queue, and says so", () => {
  const live = stream({ gop: 25, size: 60_000, preRoll: 600_000 });
  live.run(50_000);
  expect(live.history.warningAt(live.now)).toBeUndefined();
  live.run(50_000);
  expect(live.fanouts[0].ring.bytes).toBeWithin(90 << 20, 96 << 20);
  expect(live.history.warningAt(live.now)).toContain("96 MiB");
});

function liveFeed(options) {
  const live = stream(options);
  live.run(2900);
  live.feed = new Feed(live.fanouts, { now: live.now, bootTime: live.now }, live.now, live, true);
  return live;
}

test("a live feed begins at the last key frame however old, and skips nothing for a short wait", () => {
  const live = liveFeed({ gop: 250 });
  live.run(1000);
  live.hasRoom = false;
  live.run(400);
  live.hasRoom = true;
  live.run(1000);
  expect(live.of(0).map(({ arrival }) => arrival)).toEqual(live.of(0).map((_, index) => index * FRAME));
  expect(live.feed).toMatchObject({ lostFrames: 0, sentBytes: 100 * live.sent.length });
});

test("a live feed that falls behind skips to a recent key frame, counts the frames, and holds no ring", () => {
  const live = liveFeed({ gop: 25 });
  live.run(100);
  const before = live.sent.splice(0);
  live.hasRoom = false;
  live.run(20_200);
  expect(live.fanouts[0].ring.head - live.fanouts[0].ring.tail).toBeLessThan(50);
  live.hasRoom = true;
  live.run(100);
  expect(live.of(0)[0]).toEqual({ track: 0, arrival: 23_000, key: true, gaps: 0 });
  expect(live.of(1)[0].arrival).toBeWithin(22_700, 22_800);
  const skipped = (track) =>
    (live.of(track)[0].arrival - before.findLast((part) => part.track === track).arrival) / FRAME - 1;
  expect(live.feed.lostFrames).toBe(skipped(0) + skipped(1));
});
