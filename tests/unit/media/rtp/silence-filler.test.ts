import { expect, test } from "bun:test";
import { SilenceFiller } from "../../../../src/media/rtp/silence-filler";

const filler = () => new SilenceFiller({ payload: new Uint8Array(160), ticks: 160 }, 8000, 8);
const range = (from, to, step) => Array.from({ length: (to - from) / step }, (_, index) => from + index * step);
const fill = (audio, times, arrivalOf = (time) => time) =>
  times.flatMap((time) => [...audio.noteVideo(arrivalOf(time), time, 1)]);

test("silence begins where the audio ended, has no gap, and keeps behind the video", () => {
  const audio = filler();
  for (const time of [920, 960]) audio.noteAudio(time);
  expect(fill(audio, range(1000, 2000, 40))).toEqual([]);
  const packets = fill(audio, range(2000, 3040, 40));
  expect(packets.map(({ captureTime }) => captureTime)).toEqual(range(1000, 2840, 20));
  expect(packets.filter(({ startsOver }) => startsOver)).toEqual([packets[0]]);
  expect([audio.noteAudio(2960), audio.noteAudio(3000)]).toEqual([true, false]);
});

test("video that comes in a burst, ahead of its audio, brings no silence", () => {
  const audio = filler();
  audio.noteAudio(960);
  expect(fill(audio, range(1000, 9000, 40), () => 9000)).toEqual([]);
});

test("a pause of the whole stream is not filled", () => {
  const audio = filler();
  fill(audio, range(0, 1000, 40));
  expect(fill(audio, [3_600_000])).toMatchObject([{ startsOver: true }]);
});

test("audio that only comes late, in long packets, is soon waited for", () => {
  const audio = filler();
  const filled = range(0, 12_000, 1200).map((time) => {
    audio.noteAudio(time - 1200);
    return fill(audio, range(time, time + 1200, 40)).length > 0;
  });
  expect(filled).toEqual([true, ...Array(9).fill(false)]);
});
