/** recordings-1 was written in format 1, and its third recording was killed. It is never edited. */
import { expect, test } from "bun:test";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { probe, startRecorder } from "../support/recording";

const SAMPLE = join(import.meta.dir, "recordings-1");

test("recordings of format 1 from another device are listed whole, served, and left as they are", async () => {
  const folder = temporaryFolder();
  cpSync(SAMPLE, folder, { recursive: true });
  await Bun.$`find ${folder} -type f -exec touch -d 2020-01-01 {} +`;
  const daemon = await startRecorder({ recording: { folder } });
  const { recordings } = await daemon.recordings();
  expect(recordings.map(({ name, type, state, started, duration }) => [name, type, state, started, duration])).toEqual([
    ["Cut short", "video", "interrupted", "2026-12-25T05:55:43.879Z", 2.482],
    ["Slate", "photo", "finished", "2026-12-25T05:55:44.179Z", 0],
    ["Scene 4, take 2 — “wide”", "video", "finished", "2026-12-25T05:55:42.561Z", 2.118],
  ]);
  const framesOf = ({ files }) =>
    Promise.all(files.map(async ({ url }) => (await probe(daemon.url + url)).video.frames.length));
  expect(await Promise.all(recordings.map(framesOf))).toEqual([
    [10, 10, 10, 8],
    [1, 1],
    [13, 8, 10, 10, 1],
  ]);
  for (const path of readdirSync(SAMPLE, { recursive: true }).filter((each) => each.includes("/"))) {
    expect(readFileSync(join(folder, path))).toEqual(readFileSync(join(SAMPLE, path)));
  }
});
