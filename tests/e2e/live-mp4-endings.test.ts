import { expect, test } from "bun:test";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { LIVE_MP4, watchMp4 } from "../support/live-mp4";
import { PIPELINES } from "../support/players";
import { must, start, until } from "../support/processes";

test("a looping file with B-frames keeps its video and audio in step", async () => {
  const file = join(temporaryFolder(), "film.mp4");
  const sources = ["-f", "lavfi", "-i", "testsrc2=size=160x120:rate=10", "-f", "lavfi", "-i", "sine=r=48000"];
  await must([
    "ffmpeg",
    ...sources,
    "-t",
    "1.5",
    "-c:v",
    "libx264",
    "-bf",
    "3",
    "-b_strategy",
    "0",
    "-c:a",
    "aac",
    file,
  ]);
  const pipeline = `filesrc location=${file} ! qtdemux name=d d.video_0 ! queue ! h264parse ! rtph264pay name=pay0
    d.audio_0 ! queue ! aacparse ! rtpmp4gpay pt=97 name=pay1`;
  const viewer = await watchMp4(await startDaemon({ main: { pipeline } }));
  /** How far the video's timeline is ahead of the audio's, in seconds, over the frames of two laps. */
  const lead = async () => {
    const leads = [];
    while (leads.length < 30) {
      await viewer.more(1);
      leads.push(viewer.fragments(1).at(-1).decodeTime / 90_000 - viewer.fragments(2).at(-1).decodeTime / 48_000);
    }
    return leads.sort((a, b) => a - b)[15];
  };
  await viewer.more(15);
  const before = await lead();
  await viewer.more(45);
  expect(Math.abs((await lead()) - before)).toBeLessThan(0.25);
});

test("a camera's video that ends while its audio goes on is a stall", async () => {
  const pipeline = PIPELINES["audio with video"].replace("videotestsrc", "videotestsrc num-buffers=15");
  const daemon = await startDaemon({ main: { pipeline, on_demand: false, stall_timeout: 1 } });
  await until(async () => (await daemon.stream()).restarts > 0, "a restart");
  expect((await daemon.stream()).last_error).toStartWith("stalled");
});

test("the daemon's stop ends the file properly", async () => {
  const daemon = await startDaemon();
  const curl = start(["curl", "-sS", "-o", "/dev/null", daemon.url + LIVE_MP4]);
  await until(() => daemon.stderr.includes("mp4 viewer 127.0.0.1 joined"), "the viewer");
  daemon.kill("SIGTERM");
  expect(await curl.exited).toBe(0);
  await daemon.exited;
  expect(daemon.stderr).toContain("mp4 viewer 127.0.0.1 left (the daemon is stopping)");
});
