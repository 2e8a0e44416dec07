/** The loop on a disk that is full. */
import { expect, test } from "bun:test";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { machineWith, noise, tmpfs } from "../support/machine";
import { ROOT, run, until } from "../support/processes";
import { countingFrom, numberOf } from "../support/recording";

const ALL = "/api/v1/recordings";
const LOOP = { mode: "always", when_full: "delete_oldest", min_free: "8M", segment: 1 };
const looping = (kilobits, keys = {}) => ({ main: { pipeline: noise(kilobits) }, recording: { ...LOOP, ...keys } });
const hasDeleted = (count) => (recording) => recording.files[0] && numberOf(recording.files[0]) > count;
const bytesOf = (recordings) => recordings.flatMap(({ files }) => files).reduce((sum, { bytes }) => sum + bytes, 0);

async function take(daemon, name, seconds = 0) {
  const { id } = await daemon.record({ name });
  await daemon.recordingWith(id, ({ duration }) => duration > seconds);
  return daemon.stopRecording(id);
}

test("the loop deletes only its own oldest files, and a take goes on to the oldest takes, whole, but for keep", async () => {
  const machine = await machineWith(tmpfs("24m"));
  const daemon = await machine.start(looping(4000));
  const loop = await daemon.loopWith(({ duration }) => duration > 1);
  const photo = await daemon.record({ type: "photo" });
  const [kept, foreign, older, newer] = [
    await take(daemon, "kept"),
    await take(daemon, ""),
    await take(daemon, "", 2),
    await take(daemon, "newer", 2),
  ];
  expect((await daemon.admin("PATCH", `${ALL}/${kept.id}`, { keep: true })).body.keep).toBe(true);
  await run(["sed", "-i", 's/"writer": "/&other/', join(daemon.shelf, foreign.id, "recording.json")]);
  writeFileSync(join(daemon.shelf, older.id, "notes.txt"), "mine");
  const isWhole = (recording) => daemon.pathsOf(recording).every(existsSync);

  const { files } = await daemon.loopWith(hasDeleted(12), 50_000);
  expect(files.map(numberOf)).toEqual(countingFrom(numberOf(files[0]), files.length));
  expect([photo, kept, foreign, older, newer].map(isWhole)).toEqual([true, true, true, true, true]);
  expect((await daemon.recordings()).free_bytes).toBeGreaterThanOrEqual(8e6);
  expect(daemon.stderr).toContain(`/${loop.id}/stream.0001.`);

  const { id } = await daemon.record({ name: "long" });
  await until(() => daemon.stderr.includes(`${older.id} to make room: a take`), "the older take to go", 50_000);
  expect(readdirSync(join(daemon.shelf, older.id))).toEqual(["notes.txt"]);
  expect(isWhole(newer)).toBe(true);
  const long = await daemon.recordingWith(id, ({ state }) => state === "failed");
  expect(long.error).toContain("not marked keep would free only");
  expect(numberOf(long.files[0])).toBe(1);
  expect([photo, kept, foreign, newer, long].map(isWhole)).toEqual([true, true, true, false, true]);
}, 150_000);

test("a file of someone else's that takes the room for a moment costs no footage", async () => {
  const machine = await machineWith(tmpfs("60m"));
  const daemon = await machine.start(looping(1000, { min_free: "20M" }));
  const named = await take(daemon, "Scene 4");
  const loop = await daemon.loopWith(({ files }) => files.length > 3);
  await run(["fallocate", "--length", "50M", join(machine.disk, "update.img")]);
  await daemon.warns(/nothing is being recorded: the disk is full: .* so nothing is deleted/);
  expect((await daemon.admin("POST", ALL)).status).toBe(507);
  rmSync(join(machine.disk, "update.img"));
  await daemon.warns(/^$/);
  expect([named, loop].flatMap(daemon.pathsOf).filter((path) => !existsSync(path))).toEqual([]);
});

test("under a new machine id it still mends and deletes its own footage, that of format 1 too, and no other", async () => {
  const machine = await machineWith(tmpfs("16m"));
  const first = await machine.start(looping(4000));
  const sections = { ...looping(4000), api: { port: first.port } };
  const early = await first.loopWith(({ duration }) => duration > 1);
  first.kill("SIGKILL");
  await first.exited;
  // As format 1 was first written: no list of writers, and no word of the loop or the boot.
  const path = join(first.shelf, early.id, "recording.json");
  const { loop, keep, clock, ...plain } = JSON.parse(readFileSync(path, "utf8"));
  writeFileSync(path, JSON.stringify(plain));
  rmSync(join(first.shelf, `.writers-${first.port}`));
  const sample = join(ROOT, "tests/compatibility/recordings-1");
  cpSync(sample, first.shelf, { recursive: true });

  const second = await machine.start(sections);
  const later = await second.loopWith(({ duration }) => duration > 1);
  second.kill("SIGKILL");
  await second.exited;
  await machine.changeIdentity();
  const third = await machine.start(sections);
  await until(() => third.stderr.includes(`${later.id} was interrupted`), "its repair");
  const { id } = await third.loopWith(hasDeleted(1));
  expect(third.folders()).toEqual([...readdirSync(sample).sort(), id]);
  expect(await third.warnings()).toBe("");
});

test.each([
  ["inodes run out", "200m,nr_inodes=30", looping(300)],
  ["a segment is larger than the room", "16m", looping(8000, { segment: "10m" })],
])("it goes on, and keeps most of what fits, when %s", async (_, size, sections) => {
  const daemon = await (await machineWith(tmpfs(size))).start(sections);
  const { id } = await daemon.loopWith();
  await daemon.loopWith(hasDeleted(1));
  for (const count of [2, 3, 4, 5]) expect((await daemon.loopWith(hasDeleted(count))).duration).toBeGreaterThan(3);
  expect(await daemon.recording(id)).toMatchObject({ state: "recording", error: null });
});

test.each([
  ["folders of their own", "other"],
  ["one folder", "takes"],
])(
  "a loop that comes to a disk which another has filled gets its share, with %s",
  async (_, shelf) => {
    const machine = await machineWith(tmpfs("24m"));
    const first = await machine.start(looping(4000));
    await first.loopWith(hasDeleted(1), 60_000);
    const second = await machine.start(looping(8000), { shelf });
    await second.loopWith(hasDeleted(6), 60_000);
    for (const daemon of [first, second]) {
      const { writer } = JSON.parse(
        readFileSync(join(daemon.shelf, (await daemon.loopWith()).id, "recording.json"), "utf8"),
      );
      const isOwn = ({ id }) => readFileSync(join(daemon.shelf, id, "recording.json"), "utf8").includes(writer);
      expect(bytesOf((await daemon.recordings()).recordings.filter(isOwn))).toBeWithin(3.5e6, 11e6);
      expect(daemon.stderr).not.toContain("error");
    }
  },
  150_000,
);
