import { expect, spyOn, test } from "bun:test";
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { openFile } from "../../../../../src/features/recording/media";
import { fileName, isoTime } from "../../../../../src/features/recording/storage/file-names";
import { lockFolder } from "../../../../../src/features/recording/storage/recovery";
import { systemClock } from "../../../../../src/platform/base/clock";
import { jsonInSlices } from "../../../../../src/platform/base/slices";
import { afterTest, temporaryFolder } from "../../../../support/cleanup";
import { ROOT } from "../../../../support/processes";
import { FakeClock } from "../../../core/rig";
import { ANY_ROOM, storeAt } from "./stores";

const SAMPLE = join(ROOT, "tests/compatibility/recordings-1");
const [FINISHED, PHOTO, KILLED] = readdirSync(SAMPLE).sort();

function sample(clock = systemClock) {
  const folder = temporaryFolder();
  cpSync(SAMPLE, folder, { recursive: true });
  const store = storeAt(folder, clock);
  const pathOf = (id, start) =>
    join(
      folder,
      id,
      readdirSync(join(folder, id)).find((name) => name.startsWith(start)),
    );
  return { folder, store, pathOf };
}

test("its own interrupted recording is mended once: a torn end goes, and so does a file with no frame", async () => {
  const { store, pathOf } = sample();
  const torn = pathOf(KILLED, "left.0002");
  const { size } = statSync(torn);
  appendFileSync(torn, Buffer.alloc(5000));
  const { files, state } = await store.find(KILLED);
  expect([state, ...files.map(({ duration }) => duration)]).toEqual(["interrupted", 1, 1, 1, 0.8]);
  expect(statSync(torn).size).toBe(size);
  expect(readdirSync(join(store.folder, KILLED))).toHaveLength(5);
  expect(JSON.parse(readFileSync(pathOf(KILLED, "recording"), "utf8"))).toMatchObject({ state: "interrupted", files });
});

test.each([
  ['{"format": 1, "files": [', "is damaged"],
  ["null", "is damaged"],
  [readFileSync(join(SAMPLE, FINISHED, "recording.json"), "utf8").replace('"left.0001', '"../left.0001'), "is damaged"],
  ['{"format": 2}', "takes a later release"],
])("a bad manifest hides neither its files nor another recording (%#)", async (text, error) => {
  const { folder, store, pathOf } = sample();
  writeFileSync(pathOf(FINISHED, "recording"), text);
  writeFileSync(join(folder, "notes.txt"), "");
  writeFileSync(join(folder, "000009-20260101T000000Z"), "a file with an id for a name");
  mkdirSync(join(folder, "lost+found"));
  const { recordings } = await store.list(50, undefined);
  expect(recordings.map(({ id }) => id)).toEqual([KILLED, PHOTO, FINISHED]);
  expect(recordings[2]).toMatchObject({
    state: "interrupted",
    error: expect.stringContaining(error),
    files: { length: 5 },
  });
  await expect(store.change(FINISHED, { keep: true })).rejects.toThrow("left as it is");
  expect(readFileSync(pathOf(FINISHED, "recording"), "utf8")).toBe(text);
});

test("a manifest that could not be read once is read again", async () => {
  const { store, pathOf } = sample();
  const path = pathOf(FINISHED, "recording.json");
  const hasWriter = async () => {
    await store.library.survey();
    return store.library.catalogue.holdingOf(FINISHED, { mayDelete: ({ writer }) => writer !== "" })?.isOwn ?? false;
  };
  renameSync(path, `${path}.away`);
  expect(await hasWriter()).toBe(false);
  renameSync(`${path}.away`, path);
  expect(await hasWriter()).toBe(true);
});

test("a link in a copied recording leads nowhere", async () => {
  const { folder, store, pathOf } = sample();
  const path = pathOf(PHOTO, "left");
  await Bun.file(path).delete();
  symlinkSync(join(folder, FINISHED, "recording.json"), path);
  await expect(openFile(store, PHOTO, path.split("/").at(-1))).rejects.toThrow("no such file");
});

test("in 1970, recordings that start at once each get a new folder, and come first", async () => {
  const { store } = sample({ ...new FakeClock(), wallTime: () => 5000, after: () => () => undefined });
  const template = await store.find(PHOTO);
  const manifests = [1, 2, 3].map(() => ({ ...template, id: "", files: [] }));
  await Promise.all(manifests.map((manifest) => store.prepare(manifest, ANY_ROOM)));
  const ids = [6, 5, 4].map((count) => `00000${count}-19700101T000005Z`);
  expect((await store.list(4, undefined)).recordings.map(({ id }) => id)).toEqual([...ids, KILLED]);
});

test("a page of 10,000 recordings reads only its own manifests", async () => {
  const { folder, store } = sample();
  const idOf = (count) => `${String(count).padStart(6, "0")}-20260101T000000Z`;
  const manifest = readFileSync(join(SAMPLE, PHOTO, "recording.json"));
  for (let count = 4; count <= 10_000; count++) mkdirSync(join(folder, idOf(count)));
  for (const count of [5001, 5000, 4999, 4998]) writeFileSync(join(folder, idOf(count), "recording.json"), manifest);
  const read = spyOn(store.library, "read");
  const { recordings, next } = await store.list(2, idOf(5001));
  expect([recordings.map(({ id }) => id), next]).toEqual([[idOf(5000), idOf(4999)], idOf(4999)]);
  expect(read).toHaveBeenCalledTimes(2);
});

test("a disk that does not answer is given only so much work, until it does", async () => {
  const clock = new FakeClock();
  const { store } = sample(clock);
  const thawed = Promise.withResolvers();
  let asked = 0;
  const ask = () => store.ask(() => thawed.promise.finally(asked++)).catch(({ message }) => message);
  for (let count = 0; count < 10; count++) {
    const answer = ask();
    await clock.advance(10_000);
    expect(await answer).toContain("does not answer");
  }
  expect(asked).toBe(4);
  thawed.resolve("thawed");
  await clock.advance();
  expect(await ask()).toBe("thawed");
});

test("a recording in progress is not mended by a store that reaches its folder under another name", async () => {
  const { folder, pathOf } = sample();
  const text = readFileSync(pathOf(KILLED, "recording"), "utf8");
  const other = storeAt(folder, systemClock, { host: { findLive: () => JSON.parse(text) } });
  expect((await other.find(KILLED)).state).toBe("recording");
  expect(readFileSync(pathOf(KILLED, "recording"), "utf8")).toBe(text);
});

test("a recording that another daemon of this machine has in progress is left alone, whatever its writer", async () => {
  const { folder, store, pathOf } = sample();
  const text = readFileSync(pathOf(KILLED, "recording"), "utf8");
  const lock = await lockFolder(join(folder, KILLED));
  expect((await store.find(KILLED)).state).toBe("recording");
  await expect(store.change(KILLED, { keep: true })).rejects.toThrow("another daemon");
  expect(readFileSync(pathOf(KILLED, "recording"), "utf8")).toBe(text);
  await lock.close();
  expect((await store.find(KILLED)).state).toBe("interrupted");
});

test("a manifest that does not say counts as the loop's only if it has no name, on a device that loops", async () => {
  const { folder } = sample();
  const loops = async (mode) =>
    (await storeAt(folder, systemClock, { config: { mode } }).list(3)).recordings.map(({ loop }) => loop);
  await storeAt(folder, systemClock).change(FINISHED, { name: "" });
  expect([await loops("always"), await loops("command")]).toEqual([
    [false, false, true],
    [false, false, false],
  ]);
});

test("a loop of 90 days and four cameras in one manifest is parsed once, and is sent and saved in slices", async () => {
  const { store, pathOf } = sample();
  const path = pathOf(FINISHED, "recording");
  const streams = ["a", "b", "c", "d"];
  const files = streams.flatMap((stream) =>
    Array.from({ length: 90 * 144 }, (_, index) => {
      const started = isoTime(1.7e12 + 600_000 * index);
      const name = fileName({ stream, number: index + 1, started, extension: "mp4" });
      return { name, stream, started, duration: 600, bytes: 6e8, finished: true };
    }),
  );
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, "utf8")), streams, files }, null, 2));
  const manifest = await store.find(FINISHED);
  expect(manifest).toMatchObject({ duration: 90 * 86_400, files: { length: files.length } });
  await store.change(FINISHED, { keep: true });
  expect(await store.find(FINISHED)).toBe(manifest);
  expect(readFileSync(path, "utf8")).toBe(`${JSON.stringify(manifest, null, 2)}\n`);

  const page = await store.list(3, undefined);
  let turns = 0;
  let next = setImmediate(function count() {
    turns++;
    next = setImmediate(count);
  });
  afterTest(() => clearImmediate(next));
  const reply = await jsonInSlices(page, "files");
  expect(turns).toBeGreaterThan(50);
  expect(await reply.text()).toBe(JSON.stringify(page));
});
