import { expect, spyOn, test } from "bun:test";
import * as files from "node:fs/promises";
import { fileName, isoTime } from "../../../../../src/features/recording/storage/file-names";
import { fileNamed } from "../../../../../src/features/recording/storage/manifest";
import { afterTest, temporaryFolder } from "../../../../support/cleanup";
import { FakeClock } from "../../../core/rig";
import { ANY_ROOM, storeAt, WRITER } from "./stores";

const MB = 1e6;

/** A disk of 10 GB with 450 MB free, and a recording with a file of 100 MB for each of `times`. */
async function disk({ isLate = false, times = [1, 2, 3, 4, 5, 6, 7, 8, 9] } = {}) {
  const clock = new FakeClock();
  const config = { min_free: 0, when_full: "delete_oldest" };
  const store = storeAt(temporaryFolder(), clock, { config });
  const facts = {
    format: 1,
    id: "",
    name: "",
    type: "video",
    state: "recording",
    error: null,
    writer: WRITER,
    loop: true,
  };
  const manifest = { ...facts, started: isoTime(0), duration: 0, streams: ["left"], lost_frames: 0, files: [] };
  await store.prepare(manifest, ANY_ROOM);
  manifest.files = times.map((time, index) => {
    const name = fileName({ stream: "left", number: index + 1, started: isoTime(1e6 * time), extension: "mp4" });
    return { ...fileNamed(name), bytes: 100 * MB, finished: true };
  });
  await store.library.save(manifest);
  const state = { written: 0, released: 0 };
  const commit = () => {
    state.released = 100 * (times.length - manifest.files.length);
  };
  const spy = spyOn(files, "statfs").mockImplementation(async () => {
    if (!isLate) commit();
    return { bsize: MB, blocks: 10_000, bavail: 450 + state.released - state.written, files: 0, ffree: 0 };
  });
  afterTest(() => spy.mockRestore());
  return {
    state,
    commit,
    left: () => manifest.files.map(({ name }) => Number(name.split(".")[1])),
    keepFree(megabytes) {
      config.min_free = megabytes * MB;
      return store.space.require(store.folder, ANY_ROOM);
    },
  };
}

test("a disk that frees room late loses no more files than one that frees it at once", async () => {
  const { state, commit, left, keepFree } = await disk({ isLate: true });
  for (let look = 0; look < 3; look++) await keepFree(600);
  expect(left()).toEqual([3, 4, 5, 6, 7, 8, 9]);
  commit();
  await keepFree(600);
  expect(left()).toHaveLength(7);
  state.written = 100;
  await keepFree(600);
  expect(left()).toHaveLength(6);
});

test("a full disk that gives no room back fails the recording, rather than losing every file", async () => {
  const { state, left, keepFree } = await disk({ isLate: true });
  state.written = 450;
  for (let look = 0; look < 3; look++) await expect(keepFree(100)).rejects.toThrow("has not given back");
  expect(left()).toHaveLength(7);
});

test("a min_free over the disk's size deletes nothing", async () => {
  const { left, keepFree } = await disk();
  await expect(keepFree(500_000)).rejects.toThrow("lower min_free");
  expect(left()).toHaveLength(9);
});

test("the oldest file goes first, also after the date was set back", async () => {
  const { left, keepFree } = await disk({ times: [8, 9, 1, 2] });
  await keepFree(600);
  expect(left()).toEqual([3, 4]);
});
