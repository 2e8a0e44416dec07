import { expect, test } from "bun:test";
import { FRAGMENT, readFragment } from "../../../../src/api/live-mp4";
import { LiveFile } from "../../../../src/features/live-mp4/child/live-file";
import { Sequencer } from "../../../../src/media/frames/sequencer";
import { fragmentHead } from "../../../../src/media/mp4/fragment";

/** Its tracks count in milliseconds, and each sample's `captured` is its frame's capture time. */
function muxing({ hasAudio = false, hasBFrames = false } = {}) {
  const seen = { samples: [], endings: [], held: 0 };
  const sequencer = new Sequencer(
    { hasAudio, hasBFrames },
    {
      open: (frames) =>
        new LiveFile(
          frames.map(({ track }) => ({ track, timescale: 1000 })),
          (sample, captured) => seen.samples.push({ ...sample, captured }),
        ),
      end: (reason) => seen.endings.push(reason),
    },
  );
  const push = (track, at, more = {}) => {
    seen.held++;
    const release = () => seen.held--;
    const frame = { track, time: at + 7000 * track, captureTime: at, key: track === 1, breaks: 0, format: "a" };
    sequencer.push({ ...frame, duration: track ? 20 : undefined, data: at, release, ...more }, at);
  };
  return Object.assign(seen, {
    push,
    of: (id) => seen.samples.filter(({ trackId }) => trackId === id),
    run(from, to, { audio = hasAudio, ...more } = {}) {
      for (let at = from; at < to; at += 20) {
        if (at % 40 === 0) push(0, at, { key: at === from, ...more });
        if (audio) push(1, at, more);
      }
    },
  });
}

function expectNoGap(samples) {
  const ends = samples.map(({ decodeTime, duration }) => decodeTime + duration);
  expect(samples.slice(1).map(({ decodeTime }) => decodeTime)).toEqual(ends.slice(0, -1));
}

test("a frame leaves as it comes, and missing ones leave no gap and no drift", () => {
  const muxer = muxing();
  muxer.run(0, 400);
  for (const at of [520, 560, 1000, 1040]) {
    muxer.push(0, at);
    expect(muxer.samples.at(-1).captured).toBe(at);
  }
  expectNoGap(muxer.samples);
  expect([muxer.samples.at(-1).decodeTime, muxer.held]).toEqual([1040, 0]);
});

test("audio lies by its capture time, after a backlog of video and after a new worker with other clocks", () => {
  const muxer = muxing({ hasAudio: true });
  muxer.run(0, 1000, { audio: false });
  muxer.run(1000, 2000);
  const skew = () => [1, 2].map((id) => muxer.of(id).at(-1)).map(({ decodeTime, captured }) => decodeTime - captured);
  expect(skew()).toEqual([0, 0]);
  for (let at = 6000; at < 7000; at += 20) {
    if (at % 40 === 0) muxer.push(0, at, { key: at === 6000, breaks: 1 });
    muxer.push(1, at, { time: at + 7300, breaks: 1 });
  }
  expect(skew()[0]).toBe(skew()[1]);
  for (const id of [1, 2]) expectNoGap(muxer.of(id));
  expect([muxer.endings, muxer.held]).toEqual([[], 0]);
});

test("B-frames are decoded before they are shown, and shown when they were captured", () => {
  const muxer = muxing({ hasBFrames: true });
  for (const index of [0, 4, 2, 1, 3, 8, 6, 5, 7, 12, 10, 9, 11]) muxer.push(0, 40 * index, { key: index === 0 });
  expectNoGap(muxer.samples);
  const delays = muxer.samples.map((each) => each.decodeTime + each.compositionOffset - each.captured);
  expect(delays).toEqual(Array(13).fill(80));
});

test.each([
  ["the stream's format changed", {}, { format: "b" }],
  ["the stream's audio stopped", {}, { audio: false }],
  ["the stream's audio began", { audio: false }, {}],
])("it ends once, and holds no frame, when %s", (reason, before, after) => {
  const muxer = muxing({ hasAudio: true });
  muxer.run(0, 2000, before);
  expect([muxer.of(1).length, muxer.endings]).toEqual([50, []]);
  muxer.run(2000, 6000, after);
  expect([muxer.endings, muxer.held]).toEqual([[reason], 0]);
});

test("a fragment's fields lie where its readers look, also after days", () => {
  const facts = { trackId: 2, decodeTime: 2 ** 40 + 5, isKey: true };
  const head = fragmentHead(2, facts.decodeTime, [{ isKey: true, duration: 1, compositionOffset: 0, size: 3 }]);
  expect([head.length, readFragment(head)]).toEqual([FRAGMENT.size, { ...facts, duration: 1 }]);
});
