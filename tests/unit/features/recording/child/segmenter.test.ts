import { expect, test } from "bun:test";
import { Segmenter } from "../../../../../src/features/recording/child/segmenter";
import { Timeline } from "../../../../../src/media/frames/timeline";

/** Feeds frames of `[track, time, more]`, and gives the files. The tracks' own timelines lie far apart. */
function cut(frames, { tracks = [0], hasBFrames = false, segmentMs = 1000 } = {}) {
  const files = [];
  let held = 0;
  const segmenter = new Segmenter({ tracks, segmentMs, hasBFrames }, (started, samples) => {
    const file = { started, tracks: samples.map(({ track }) => track), 0: [], 1: [], ended: [] };
    files.push(file);
    return {
      bytes: 0,
      write(frame, timing) {
        this.bytes += frame.bytes ?? 0;
        expect([file.duration, frame.released]).toEqual([undefined, undefined]);
        file[frame.track].push({ at: frame.captureTime, ...timing });
      },
      endTrack: (track) => file.ended.push(track),
      close: (duration) => Object.assign(file, { duration }),
    };
  });
  for (const [track, time, more] of frames) {
    const key = track === 1 || time % 1000 === 0;
    const frame = { track, time: time + 7777 * track, captureTime: time, key, breaks: 0, format: "", ...more };
    frame.release = () => Object.assign(frame, { released: held-- });
    held++;
    segmenter.push(frame, more?.arrival ?? time);
  }
  segmenter.finish();
  expect(held).toBe(0);
  return { files, lost: segmenter.lostFrames };
}

const range = (from, to, step) =>
  Array.from({ length: Math.ceil((to - from) / step) }, (_, index) => from + index * step);
const video = (to) => range(0, to, 40).map((time) => [0, time]);
/** Audio arrives `early` ms before the video of its time. */
const merged = (pictures, sounds, early = 0) =>
  [...pictures, ...sounds.map((time) => [1, time])].sort((a, b) => a[1] - early * a[0] - (b[1] - early * b[0]));
const timesIn = (files, track) => files.map((file) => file[track].map(({ at }) => at));

test.each([0, 150, -150])("audio that comes %d ms early goes to the file of its own time, in step", (early) => {
  const { files, lost } = cut(merged(video(3000), range(-295, 3000, 20), early), { tracks: [0, 1] });
  expect(timesIn(files, 0)).toEqual([0, 1000, 2000].map((from) => range(from, from + 1000, 40)));
  expect(timesIn(files, 1)).toEqual([0, 1000, 2000].map((from) => range(from + 5, from + 1000, 20)));
  for (const file of files) for (const { at, pts } of [...file[0], ...file[1]]) expect(pts).toBe(at - file.started);
  expect([lost, ...files.map(({ duration }) => duration)]).toEqual([0, 1000, 1000, 1000]);
});

const withBFrames = (from, to) =>
  range(from, to, 160).flatMap((time) => [160, 80, 40, 120].map((step) => [0, time + step, { key: false }]));

test("B-frames get decoding times that rise evenly, and never lie after they are shown", () => {
  const [file] = cut([[0, 0], ...withBFrames(0, 960)]).files;
  expect(file[0].map(({ dts }) => dts)).toEqual(range(0, 1000, 40));
  for (const { at, pts } of file[0]) expect(pts).toBe(at + 80);
  expect(file[0].filter(({ pts, dts }) => dts > pts)).toEqual([]);
});

test("B-frames that begin late keep the decoding times rising, and the next key frame starts a file that allows for them", () => {
  const { files } = cut([...video(440), ...withBFrames(400, 720), [0, 760, { key: true }], ...withBFrames(760, 920)]);
  const times = files[0][0].map(({ dts }) => dts);
  expect(times.filter((time, index) => time <= times[index - 1])).toEqual([]);
  expect(files[1][0].filter(({ pts, dts }) => dts > pts)).toEqual([]);
});

test("the pictures that lead an open group go to the earlier file, behind their key frame", () => {
  const { files } = cut([...video(920), [0, 1000], [0, 920], [0, 960], [0, 1040]], { hasBFrames: true });
  expect(timesIn(files, 0)).toEqual([
    [...range(0, 920, 40), 1000, 920, 960],
    [1000, 1040],
  ]);
});

test("audio that stops is not waited for, and when it is back, what no file could take is counted", () => {
  const pictures = video(6000).map(([track, time]) => [track, time, { key: time % 5000 === 0 }]);
  const { files, lost } = cut(merged(pictures, [...range(5, 1000, 20), ...range(4805, 6000, 20)]), { tracks: [0, 1] });
  expect(files.map(({ tracks, ended }) => [tracks, ended])).toEqual([
    [[0, 1], [1]],
    [[0, 1], []],
  ]);
  expect(files[0][1].length + lost + files[1][1].length).toBe(110);
});

test.each([{ format: "larger" }, { breaks: 1 }])("%p starts a new file at its key frame", (change) => {
  const { files } = cut(
    video(800).map(([track, time]) => [track, time, time >= 400 && { ...change, key: time === 400 }]),
  );
  expect(files.map(({ started, duration }) => [started, duration])).toEqual([
    [0, 400],
    [400, 400],
  ]);
});

test("a timeline goes on evenly over a wrap, a date that is set, and a sender that restarts", () => {
  const timeline = new Timeline(90_000);
  const steps = [
    [2 ** 32 - 3600, 0],
    [0, 40],
    [3600, 1e12],
    [5e8, 1e12 + 40],
  ].map(([timestamp, captureTime]) => {
    timeline.advance(timestamp, captureTime);
    return [timeline.time, timeline.jumps];
  });
  expect(steps.map(([time, jumps]) => [time - steps[0][0], jumps])).toEqual([
    [0, 0],
    [40, 0],
    [80, 1],
    [120, 2],
  ]);
});

test.each([
  ["at a key frame", {}, [4000, 4000, 2000]],
  ["at any frame where no key frame comes", { key: false }, [4360, 4360, 1280]],
])("a file ends before FAT32's 4 GiB, %s", (_, more, lengths) => {
  const frames = video(10_000).map(([track, time]) => [track, time, { bytes: 36e6, ...more }]);
  const { files } = cut(frames, { segmentMs: 86_400_000 });
  expect(files.map(({ duration }) => duration)).toEqual(lengths);
  expect(timesIn(files, 0).flat()).toEqual(range(0, 10_000, 40));
  for (const file of files) expect(36e6 * file[0].length).toBeLessThan(2 ** 32);
});

test("audio that begins two seconds late is all in the first file", () => {
  const { files, lost } = cut(merged(video(4000), range(2005, 4000, 20)), { tracks: [0, 1], segmentMs: 9000 });
  expect([lost, timesIn(files, 1)]).toEqual([0, [range(2005, 4000, 20)]]);
});

test("after a stall, video that comes seconds ahead of its audio costs none of it", () => {
  const arriving = (frames) => frames.map(([track, time]) => [track, time, { arrival: 5000 }]);
  const burst = arriving([...video(5000).slice(25), ...range(1005, 5000, 20).map((time) => [1, time])]);
  const { files, lost } = cut([...merged(video(1000), range(5, 1000, 20)), ...burst], {
    tracks: [0, 1],
    segmentMs: 3000,
  });
  expect([lost, timesIn(files, 1)]).toEqual([0, [range(5, 3000, 20), range(3005, 5000, 20)]]);
});
