import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { deviceProgram, listensForData, rowsOf } from "../support/data";
import { CMD, groundStation, RESULT } from "../support/mavlink";
import { BINARY, must, until } from "../support/processes";
import { startRecorder } from "../support/recording";

/** 11 m/s to the north, in degrees a millisecond. */
const SPEED = 1e-7;
const METRES_PER_DEGREE = 111_319;

async function tagsOf(path) {
  const [tags] = JSON.parse(await must(["exiftool", "-json", "-n", "-validate", "-warning", "-all", path]));
  expect([tags.Error, tags.Warning]).toEqual([undefined, undefined]);
  return { ...tags, time: Date.parse(tags.SubSecDateTimeOriginal.replace(/:(\d\d):(\d\d) /, "-$1-$2T")) };
}

/** It flies north and turns, and tells that four times a second. `dateLead` is how far its date is ahead of the board's. */
async function flight(dateLead) {
  const station = await groundStation();
  const daemon = await startRecorder({ main: { on_demand: false }, mavlink: { connect: station.address } });
  await station.next("HEARTBEAT", 0);
  const began = Date.now();
  const at = (time) => ({ latitude: -33.85 + SPEED * (time - began), yaw: (170 + (time - began) / 100) % 360 });
  const timer = setInterval(() => {
    const now = Date.now();
    const { latitude, yaw } = at(now);
    const timeBootMs = 60_000 + now - began;
    const radians = (degrees) => ((degrees > 180 ? degrees - 360 : degrees) * Math.PI) / 180;
    const place = { lat: Math.round(1e7 * latitude), lon: -706_500_000, alt: -12_500, relativeAlt: 30_000 };
    station.send("SYSTEM_TIME", { timeBootMs, timeUnixUsec: 1000n * BigInt(now + dateLead) }, [1, 1]);
    station.send("GLOBAL_POSITION_INT", { timeBootMs, ...place }, [1, 1]);
    station.send("ATTITUDE", { timeBootMs, roll: radians(5), pitch: radians(-3), yaw: radians(yaw) }, [1, 1]);
  }, 250);
  afterTest(() => clearInterval(timer));
  await daemon.reaches("playing");
  await Bun.sleep(1500);
  return { station, daemon, at, land: () => clearInterval(timer) };
}

test("with MAVLink alone, a series has the pose of each moment in its photos, its table and its announcements", async () => {
  const { station, daemon, at, land } = await flight(0);
  expect(await station.command(CMD.IMAGE_START_CAPTURE, [0, 0.6, 3])).toBe(RESULT.ACCEPTED);
  await station.next("CAMERA_IMAGE_CAPTURED", 0, ({ imageIndex }) => imageIndex === 2);
  land();
  const [recording] = (await daemon.recordings()).recordings;
  const copy = temporaryFolder();
  await must([BINARY, "record", "get", recording.id, copy, "--host", daemon.url]);
  const rows = await rowsOf(join(copy, "photos.csv"));
  expect(rows.map(({ file }) => file)).toEqual(
    readdirSync(copy)
      .filter((name) => name.endsWith(".jpg"))
      .sort(),
  );
  for (const [index, { started }] of recording.files.entries()) {
    const tags = await tagsOf(join(copy, rows[index].file));
    const { latitude, yaw } = at(Date.parse(started));
    expect(METRES_PER_DEGREE * Math.abs(tags.GPSLatitude - latitude)).toBeLessThan(0.3);
    expect(Math.abs(tags.GPSImgDirection - yaw)).toBeLessThan(0.3);
    expect(tags).toMatchObject({ time: Date.parse(started), GPSLongitude: -70.65, GPSAltitude: -12.5 });
    expect([tags.Roll, tags.Pitch, tags.Yaw].map(Number)).toEqual([5, -3, tags.GPSImgDirection]);
    expect(rows[index]).toMatchObject({ time: started, altitude: "-12.500", roll: "5.00", pitch: "-3.00" });
    expect(Number(rows[index].latitude)).toBeCloseTo(tags.GPSLatitude, 7);
    const { lat, alt, relativeAlt, q } = station.all("CAMERA_IMAGE_CAPTURED")[index];
    expect([Math.abs(lat - 1e7 * tags.GPSLatitude) < 1, alt, relativeAlt]).toEqual([true, -12_500, 30_000]);
    const [w, x, y, z] = q;
    const heading = (Math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)) * 180) / Math.PI;
    expect((heading + 360) % 360).toBeCloseTo(tags.GPSImgDirection, 1);
  }

  await Bun.sleep(1500);
  const [path] = daemon.pathsOf(await daemon.record({ type: "photo" }));
  expect(Object.keys(await tagsOf(path)).filter((name) => /GPS|Yaw/.test(name))).toEqual([]);
});

test("on a board whose date is behind, a photo has the autopilot's", async () => {
  const lead = 400 * 86_400_000;
  const { daemon } = await flight(lead);
  const recording = await daemon.record({ type: "photo" });
  const { time } = await tagsOf(daemon.pathsOf(recording)[0]);
  expect(Math.abs(time - lead - Date.parse(recording.started))).toBeLessThan(30);
});

test("a program's position tags a series too, until it says that it has no fix", async () => {
  const program = await deviceProgram();
  const daemon = await startRecorder({ data: program.section });
  await listensForData(daemon);
  let position = { latitude: 47.5, longitude: 8.25 };
  program.count("position", 10, () => position);
  await Bun.sleep(300);
  const { id } = await daemon.record({ type: "photo", every: 0.5 });
  position = null;
  const lostAt = Date.now();
  await daemon.recordingWith(id, ({ files }) => Date.parse(files.at(-1).started) > lostAt + 500);
  const recording = await daemon.stopRecording(id);
  const rows = await rowsOf(join(daemon.shelf, id, "photos.csv"));
  expect([rows[0].latitude, rows[0].altitude, rows.at(-1).latitude]).toEqual(["47.50000000", "", ""]);
  expect(await tagsOf(daemon.pathsOf(recording)[0])).toMatchObject({ GPSLatitude: 47.5, GPSLongitude: 8.25 });
  expect(recording.data_files).toMatchObject([{ url: expect.stringMatching(/photos\.csv$/), finished: true }]);
  await daemon.admin("DELETE", `/api/v1/recordings/${id}`);
  expect(daemon.folders()).toEqual([]);
});

test("a quick series does not wait for a slow GPS, and its photos still have positions", async () => {
  const program = await deviceProgram();
  const daemon = await startRecorder({ main: { on_demand: false }, data: program.section });
  const fixes = program.count("position", 1, () => ({ latitude: 47.5, longitude: 8.25 }));
  await until(() => fixes.sent > 3, "fixes");
  const { id } = await daemon.record({ type: "photo", every: 0.5 });
  const { files } = await daemon.recordingWith(id, ({ files }) => files.length > 8);
  await daemon.stopRecording(id);
  const steps = files.slice(1).map(({ started }, index) => Date.parse(started) - Date.parse(files[index].started));
  // Photos that waited for each fix would keep its beat, and none would follow another after half a second.
  expect(steps.filter((step) => step < 750).length).toBeGreaterThan(0);
  const rows = await rowsOf(join(daemon.shelf, id, "photos.csv"));
  expect(new Set(rows.map(({ latitude }) => latitude))).toEqual(new Set(["47.50000000"]));
});
