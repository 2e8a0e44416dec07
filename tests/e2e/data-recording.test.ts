import { expect, test } from "bun:test";
import { appendFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { parse } from "@foxglove/rosmsg";
import { MessageReader } from "@foxglove/rosmsg2-serialization";
import { temporaryFolder } from "../support/cleanup";
import {
  countingCamera,
  dataSocket,
  deviceProgram,
  listensForData,
  readMcap,
  recordedMessages,
  rowsOf,
} from "../support/data";
import { machineWith, noise, settableDate, tmpfs } from "../support/machine";
import { numbersOf, shownByFfmpeg } from "../support/numbers";
import { BINARY, must, run, until } from "../support/processes";
import { countingFrom, endOf, startRecorder } from "../support/recording";
import { PROMPT } from "../support/stereo";

const dataOf = (messages, wanted) => messages.filter(({ topic }) => topic === wanted).map(({ data }) => data);

async function robot(recording = {}, encoder = PROMPT) {
  const program = await deviceProgram();
  const sections = { "stream.left": await countingCamera(program, encoder), data: program.section, recording };
  const daemon = await startRecorder(sections);
  await listensForData(daemon);
  await daemon.reaches("playing");
  return { program, daemon, sections };
}

async function drawnIn(pictures) {
  const path = join(temporaryFolder(), "video.h264");
  writeFileSync(path, Buffer.concat(pictures));
  return numbersOf(await shownByFfmpeg(path));
}

test.each([
  ["copied", PROMPT],
  [
    "with B-frames, and so encoded again",
    "x264enc speed-preset=veryfast bframes=2 b-adapt=false rc-lookahead=0 sync-lookahead=0 key-int-max=60",
  ],
])("an episode has each frame with its data, in frames.csv and in both MCAPs: video %s", async (_, encoder) => {
  const { program, daemon } = await robot({ segment: 1, pre_roll: 1 }, encoder);
  const text = 'a "b", c\n=d é';
  program.send("mode", text);
  program.sendText('{"topic": "frame", "data": {"stamp": 1798884000123456789, "gain": 1.0}}');
  program.send("gripper", "open");
  // The take then begins at a key frame that is later than those.
  await Bun.sleep(3500);
  const { id } = await daemon.record({ name: "episode" });
  const operator = await dataSocket(daemon);
  for (const _ of Array(10)) {
    operator.send("gripper", "close");
    await Bun.sleep(30);
  }
  operator.send("control", "release");
  await Bun.sleep(2000);
  const recording = await daemon.stopRecording(id);
  expect([recording.error, recording.data_files.length > 1]).toEqual([null, true]);

  const [out, copy, fromCopy] = [temporaryFolder(), temporaryFolder(), temporaryFolder()];
  await must([BINARY, "record", "export", id, "--mcap", "--ros2", "--out", out, "--host", daemon.url]);
  const rows = await rowsOf(join(out, "episode.left.frames.csv"));
  const drawn = numbersOf(await shownByFfmpeg(join(out, "episode.left.mov")));
  expect(rows.map(({ counter }) => Number(counter))).toEqual(drawn);
  expect(Date.parse(rows[0].capture_time)).toBeLessThan(Date.parse(recording.start_command) - 900);
  for (const row of [rows[0], rows.at(-1)]) {
    expect(row).toMatchObject({ gripper: '"open"', "gripper (command)": "", mode: JSON.stringify(text) });
    expect(row["frame (topic)"]).toBe('{"stamp":1798884000123456789,"gain":1.0}');
  }
  expect(rows.some((row) => row["gripper (command)"] === '"close"' && row.control === '"taken"')).toBe(true);

  const json = (await readMcap(join(out, "episode.mcap"))).topics;
  const read = (topic) => json[topic].messages.map(({ data }) => JSON.parse(Buffer.from(data)));
  const video = read("/left/video");
  expect([json["/left/video"].schema.name, video[0].format]).toEqual(["foxglove.CompressedVideo", "h264"]);
  const decoded = await drawnIn(video.map(({ data }) => Buffer.from(data, "base64")));
  expect(decoded).toHaveLength(video.length);
  const counterAt = (time) =>
    read("counter")[json.counter.messages.findLastIndex(({ logTime }) => logTime < time + 1_000_000n)].data;
  const captured = new Set(rows.map(({ capture_time }) => Date.parse(capture_time)));
  const pairs = json["/left/video"].messages.flatMap(({ logTime }, index) =>
    captured.has(Math.round(Number(logTime / 1000n) / 1000)) ? [[decoded[index], counterAt(logTime)]] : [],
  );
  expect(pairs).toEqual(drawn.map((number) => [number, number]));
  expect([read("mode"), read("gripper (command)").length]).toEqual([[{ data: text }], 10]);

  const bag = await readMcap(join(out, "episode.ros2.mcap"));
  const decode = (topic) => {
    const { schema, messages } = bag.topics[topic];
    const reader = new MessageReader(parse(Buffer.from(schema.data).toString(), { ros2: true }));
    return messages.map(({ data }) => reader.readMessage(data));
  };
  expect([bag.profile, ...Object.keys(bag.topics).sort()].join(" ")).toBe(
    "ros2 /control /counter /frame /gripper /gripper_command /left/video /mode",
  );
  expect(JSON.parse(decode("/mode")[0].data)).toBe(text);
  expect(await drawnIn(decode("/left/video").map(({ data }) => data))).toEqual(decoded);

  await must([BINARY, "record", "get", id, copy, "--host", daemon.url]);
  const again = [BINARY, "record", "export", copy, "--out", fromCopy];
  await must(again);
  expect(await rowsOf(join(fromCopy, "episode.left.frames.csv"))).toEqual(rows);
  const missing = basename(recording.data_files[1].url);
  rmSync(join(copy, missing));
  expect(await run(again)).toMatchObject({ code: 1, stderr: expect.stringContaining(`${missing} is missing`) });
  await daemon.admin("DELETE", `/api/v1/recordings/${id}`);
  expect(daemon.folders()).toEqual([]);
});

test("a thousand messages a second are each recorded once, and a kill costs less than a second of them", async () => {
  const { program, daemon } = await robot({ segment: 2 });
  const { id } = await daemon.record();
  program.count("imu", 1000);
  const operator = await dataSocket(daemon);
  const steering = setInterval(() => operator.send("drive", 1), 30);
  await daemon.recordingWith(id, ({ data_files }) => data_files[1]?.duration > 1);
  const killedAt = Date.now();
  daemon.kill("SIGKILL");
  await daemon.exited;
  clearInterval(steering);
  const last = readdirSync(join(daemon.shelf, id))
    .filter((name) => name.endsWith(".jsonl"))
    .sort()
    .at(-1);
  appendFileSync(join(daemon.shelf, id, last), '{"topic":"imu","da');

  const next = await startRecorder({ api: { port: daemon.port }, recording: { folder: daemon.shelf } });
  const recording = await next.recording(id);
  const messages = recordedMessages(next, recording);
  const counts = dataOf(messages, "imu");
  expect(counts).toEqual(countingFrom(0, counts.length));
  expect(killedAt - messages.at(-1).time).toBeLessThan(1000);
  expect(dataOf(messages, "control").at(-1)).toBe("lost");
  const { url, bytes, finished, topics } = recording.data_files.at(-1);
  expect([basename(url), finished]).toEqual([last, true]);
  expect([bytes, topics.includes("imu")]).toEqual([(await (await fetch(next.url + url)).bytes()).length, true]);
});

test("a take and the loop both have a message, and an export has it once", async () => {
  const { program, daemon } = await robot({ mode: "always" });
  await daemon.loopWith(({ duration }) => duration > 0.5);
  const from = new Date().toISOString();
  const counter = program.count("imu", 100);
  const { id } = await daemon.record();
  await until(() => counter.sent > 150, "messages");
  await daemon.stopRecording(id);
  counter.stop();
  await Bun.sleep(200);
  const out = temporaryFolder();
  await must([
    BINARY,
    "record",
    "export",
    "--from",
    from,
    "--name",
    "all",
    "--mcap",
    "--out",
    out,
    "--host",
    daemon.url,
  ]);
  const { messages } = (await readMcap(join(out, "all.mcap"))).topics.imu;
  const counts = messages.map(({ data }) => JSON.parse(Buffer.from(data)).data);
  expect(counts).toEqual(countingFrom(counts[0], counter.sent - counts[0]));
});

test("data stays beside its frames when the date is set in mid-take", async () => {
  const [program, date] = [await deviceProgram(), await settableDate()];
  const daemon = await startRecorder({ data: program.section }, { env: date.env });
  await listensForData(daemon);
  const { id } = await daemon.record({ name: "take" });
  const say = async (mode) => {
    program.send("mode", mode);
    const { duration } = await daemon.recording(id);
    await daemon.recordingWith(id, (now) => now.duration > duration + 1.5);
  };
  await say("before");
  date.step(400 * 86_400_000);
  await say("after");
  const { data_files } = await daemon.stopRecording(id);
  expect(data_files.map(({ clock_step = 0 }) => Math.round(clock_step / 86_400))[0]).toBe(400);
  const out = temporaryFolder();
  await must([BINARY, "record", "export", join(daemon.shelf, id), "--out", out]);
  const rows = await rowsOf(join(out, "take.stream.frames.csv"));
  const frames = Map.groupBy(rows, ({ mode }) => mode);
  expect([...frames.keys()]).toEqual(["", '"before"', '"after"']);
  for (const mode of ['"before"', '"after"']) expect(frames.get(mode).length).toBeGreaterThan(10);
});

test("a loop on a full disk deletes its oldest data too, and never before the video that it is about", async () => {
  const [program, machine] = [await deviceProgram(), await machineWith(tmpfs("14m"))];
  const recording = { mode: "always", when_full: "delete_oldest", min_free: "8M", segment: 1 };
  const daemon = await machine.start({ main: { pipeline: noise(2000) }, data: program.section, recording });
  await listensForData(daemon);
  program.send("calibration", 1);
  program.count("scan", 50, (count) => [count, "x".repeat(8000)]);
  const { id } = await daemon.loopWith(({ data_files }) => /data\.00[1-9]/.test(data_files[0]?.url), 50_000);
  const loop = await daemon.stopRecording(id);
  expect([loop.state, loop.error]).toEqual(["finished", null]);
  const counts = dataOf(recordedMessages(daemon, loop), "scan").map(([count]) => count);
  expect(counts).toEqual(countingFrom(counts[0], counts.length));
  expect(Date.parse(loop.data_files[0].started)).toBeLessThan(Date.parse(loop.started) + 100);
  expect(endOf(loop.data_files[0])).toBeGreaterThan(Date.parse(loop.started) - 3000);
  expect(loop.data_files[0].topics).toContain("calibration");
  expect(readdirSync(join(daemon.shelf, id))).toHaveLength(1 + loop.files.length + loop.data_files.length);
});
