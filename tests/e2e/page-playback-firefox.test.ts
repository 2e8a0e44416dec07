import { expect, test } from "bun:test";
import { openFirefox } from "../support/firefox";
import { recordedFrames } from "../support/numbers";
import { TONE } from "../support/players";
import { until } from "../support/processes";
import { startRecorder } from "../support/recording";
import { PROMPT, startRig } from "../support/stereo";

const B_FRAMES = "x264enc speed-preset=ultrafast bframes=2 b-adapt=false threads=1 key-int-max=23 pass=quant";

/** The number in each video's picture, once no seek is under way and nothing plays. */
function numbersShown() {
  const isStill = document.querySelector('.transport[aria-busy="false"] .primary')?.textContent === "Play";
  const numberIn = (video) => {
    const context = Object.assign(document.createElement("canvas"), { width: 80, height: 10 }).getContext("2d");
    context.drawImage(video, 0, 0, 80, 10);
    const bits = Array.from({ length: 8 }, (_, bit) => context.getImageData(10 * bit + 5, 2, 1, 1).data[1] > 128);
    return bits.reduce((sum, isSet, bit) => sum + (isSet << bit), 0);
  };
  return isStill && Array.from(document.querySelectorAll(".stage video"), numberIn);
}

const press = (text) =>
  [...document.querySelectorAll(".transport button")].find((each) => each.textContent === text).click();

test.each([
  ["as it is", {}, false],
  ["converted, with no H.264 or AAC", { "media.ffmpeg.enabled": false }, true],
])(
  "Firefox plays a pair to its end and steps through it, %s",
  async (_, preferences, isConverted) => {
    const rig = await startRig();
    const streams = rig.streams(B_FRAMES, PROMPT.replace("=60", "=30"));
    streams["stream.left"].pipeline += ` name=pay0 ${TONE} ! audioconvert ! avenc_aac ! rtpmp4gpay name=pay1 pt=97`;
    const daemon = await startRecorder({ ...streams, recording: { segment: 2 } });
    const { id } = await daemon.record();
    await daemon.recordingWith(id, ({ duration }) => duration > 7);
    const frames = await recordedFrames(daemon, await daemon.stopRecording(id), "left");
    const time = new Date(Math.round(frames[20].captured)).toISOString();
    const tab = await openFirefox(`${daemon.url}/?tab=recordings&recording=${id}&time=${time}`, { preferences });
    const shows = (isWanted) => {
      let latest;
      const look = async () => {
        latest = await tab.evaluate(numbersShown);
        return latest && latest[0] === latest[1] && isWanted(latest[0]);
      };
      return until(look, () => `${isWanted}, and not ${latest}`, 40_000);
    };
    await shows((number) => number === frames[20].number);
    for (const [text, index] of [
      ["+1", 21],
      ["+1", 22],
      ["+1", 23],
      ["−1", 22],
    ]) {
      await tab.evaluate(press, text);
      await shows((number) => number === frames[index].number);
    }
    await tab.evaluate(press, "Play");
    await shows((number) => frames.slice(-8).some((frame) => frame.number === number));
    expect(await tab.evaluate(() => document.body.textContent.includes("It is converted"))).toBe(isConverted);
  },
  120_000,
);
