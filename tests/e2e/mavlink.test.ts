/** The sequences are those in the sources of QGroundControl, MAVSDK, PX4 and ArduPilot. None of them is run. */
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { check } from "../support/check";
import { CAMERA, LIVE_H264, startDaemon, X264 } from "../support/daemon";
import { CMD, groundStation, ParamAck, RESULT, TYPE, textOf } from "../support/mavlink";
import { freePort, otherHost, shell } from "../support/network";
import { TONE } from "../support/players";
import { must, ROOT, until } from "../support/processes";
import { probe, startRecorder } from "../support/recording";

const READ_DEFINITION = `
import json, sys, xml.etree.ElementTree as tree
root = tree.fromstring(sys.argv[1].encode())
parameters = {each.findtext("description"): {**each.attrib, "options": [option.get("name") for option in each.iter("option")]}
              for each in root.iter("parameter")}
print(json.dumps({"version": int(root.find("definition").get("version")), "parameters": parameters}))`;

async function flying(sections = {}, options = {}) {
  const station = await groundStation();
  const daemon = await startRecorder(
    { ...sections, mavlink: { connect: station.address, ...sections.mavlink } },
    options,
  );
  await station.next("HEARTBEAT", 0);
  return { station, daemon };
}

async function definitionAt(url) {
  const { stdout } = Bun.spawnSync(["python3", "-c", READ_DEFINITION, await (await fetch(url)).text()], {
    stderr: "inherit",
  });
  return JSON.parse(stdout.toString());
}

async function pictureAt(url) {
  const entries = ["-show_entries", "stream=codec_name,width,height", "-of", "csv=p=0", "-fpsprobesize", "0"];
  return (await must(["ffprobe", "-v", "error", "-analyzeduration", "300000", ...entries, url])).trim();
}

test("QGroundControl's sequence finds the camera, its controls and URLs that play as announced", async () => {
  const { station, daemon } = await flying({
    main: {
      pipeline: `videotestsrc name=source is-live=true ! video/x-raw,format=I420,width=320,height=240,framerate=30/1 ! videobalance name=colour ! ${X264} bitrate=700 ! rtph264pay`,
      controls: "encoder.bitrate, source.pattern, source.is-live, colour.saturation",
    },
    "rendition.low": { height: 120, framerate: 10, bitrate: 150 },
  });
  station.beatAsAutopilot(42);
  station.vehicle = 42;
  expect(await station.next("HEARTBEAT", 0, ({ system }) => system === 42)).toMatchObject({
    component: 100,
    type: 30,
    autopilot: 8,
  });

  const camera = await station.request("CAMERA_INFORMATION");
  expect(camera).toMatchObject({ resolutionH: 320, resolutionV: 240, flags: 319 });
  expect([textOf(camera.vendorName), textOf(camera.modelName)]).toEqual(["Ros3D", "stream"]);
  const { version, parameters } = await definitionAt(camera.camDefinitionUri);
  expect(version).toBe(camera.camDefinitionVersion);
  const { "source.pattern": pattern, "colour.saturation": saturation, "source.is-live": live } = parameters;
  expect(parameters["encoder.bitrate (kbit/s)"]).toMatchObject({
    name: "ENCODER_BITRATE",
    type: "int32",
    default: "700",
  });
  expect([saturation, live]).toMatchObject([{ type: "float", min: "0", max: "2" }, { type: "bool" }]);

  station.sendToCamera("PARAM_EXT_REQUEST_LIST");
  await until(() => station.all("PARAM_EXT_VALUE").length === 5, "the parameters");
  expect(station.all("PARAM_EXT_VALUE").map(({ paramId }) => paramId)).toEqual(
    Object.values(parameters).map(({ name }) => name),
  );

  await station.request("VIDEO_STREAM_INFORMATION", { params: [0] });
  await station.next("VIDEO_STREAM_INFORMATION", 0, ({ streamId }) => streamId === 2);
  const [main, low] = station.all("VIDEO_STREAM_INFORMATION");
  const common = { count: 2, type: 0, encoding: 1, flags: 1 };
  expect(main).toMatchObject({
    ...common,
    streamId: 1,
    name: "main",
    framerate: 30,
    bitrate: 700_000,
    uri: `${daemon.rtspUrl}?only=video`,
  });
  expect(low).toMatchObject({ ...common, name: "low", resolutionH: 160, framerate: 10, bitrate: 150_000 });
  for (const { uri, resolutionH, resolutionV } of [main, low])
    expect(await pictureAt(uri)).toBe(`h264,${resolutionH},${resolutionV}`);

  expect(await station.request("CAMERA_SETTINGS")).toMatchObject({ modeId: 1 });
  const storage = await station.request("STORAGE_INFORMATION", { params: [0] });
  expect(storage).toMatchObject({ storageId: 1, storageCount: 1, status: 2 });
  expect(storage.availableCapacity / ((await daemon.recordings()).free_bytes / 2 ** 20)).toBeCloseTo(1, 1);

  // It switches streams, while someone else watches the one that it leaves.
  await daemon.join(freePort());
  expect(await station.command(CMD.VIDEO_STOP_STREAMING, [1])).toBe(RESULT.ACCEPTED);
  expect(await station.command(CMD.VIDEO_START_STREAMING, [2])).toBe(RESULT.ACCEPTED);
  const status = await station.request("VIDEO_STREAM_STATUS", { command: 2505, params: [2] });
  expect(status).toMatchObject({ streamId: 2, resolutionV: 120 });
  expect((await daemon.sessions()).filter(({ protocol }) => protocol === "udp")).toHaveLength(1);

  const acks = [
    await station.set("ENCODER_BITRATE", TYPE.INT32, Int32Array.of(512)),
    await station.set(pattern.name, TYPE.UINT32, Uint32Array.of(pattern.options.indexOf("ball"))),
    await station.set(saturation.name, TYPE.REAL32, Float32Array.of(0.3)),
    await station.set("LOW_BITRATE", TYPE.INT32, Int32Array.of(200)),
  ];
  expect(acks.map(({ paramResult }) => paramResult)).toEqual(Array(4).fill(ParamAck.ACCEPTED));
  const refused = await station.set("ENCODER_BITRATE", TYPE.INT32, Int32Array.of(-1));
  expect([refused.paramResult, refused.bytes.readInt32LE()]).toEqual([ParamAck.VALUE_UNSUPPORTED, 512]);
  const { controls } = (await daemon.admin("GET", "/api/v1/streams/stream/controls")).body;
  expect(controls.map(({ value }) => value)).toEqual([512, "ball", true, 0.3, 200]);
  expect((await station.request("CAMERA_INFORMATION", { command: 521, params: [1] })).camDefinitionVersion).toBe(
    version,
  );
}, 90_000);

test("a stream with sound is announced as video alone, by RTSP and by a destination, and a wide bitrate as int64", async () => {
  const main = {
    pipeline: `${TONE} ! opusenc ! rtpopuspay name=pay0 ${CAMERA} ! openh264enc name=encoder ! rtph264pay name=pay1`,
    controls: "encoder.bitrate",
  };
  const { station } = await flying({ main, "rendition.radio": { height: 120 }, mavlink: { video: "radio, main" } });
  for (const [id, picture] of [
    [1, "h264,160,120"],
    [2, "h264,320,240"],
  ])
    expect(await pictureAt((await station.request("VIDEO_STREAM_INFORMATION", { params: [id] })).uri)).toBe(picture);
  const { parameters } = await definitionAt((await station.request("CAMERA_INFORMATION")).camDefinitionUri);
  expect(parameters["encoder.bitrate (bit/s)"]).toMatchObject({ type: "int64", max: "4294967295" });
  const ack = await station.set("ENCODER_BITRATE", TYPE.INT64, BigInt64Array.of(500_000n));
  expect([ack.paramResult, ack.paramType, ack.bytes.readBigInt64LE()]).toEqual([0, TYPE.INT64, 500_000n]);

  const port = freePort();
  const plain = await flying({ main: { ...main, destinations: `127.0.0.1:${port}` }, rtsp: { enabled: false } });
  await plain.daemon.reaches("playing");
  expect(await plain.station.request("VIDEO_STREAM_INFORMATION")).toMatchObject({ type: 1, uri: String(port + 2) });
}, 90_000);

test("MAVSDK's sequence records and takes photos, each once however often it asks, and deletes nothing", async () => {
  const { station, daemon } = await flying();
  const status = () => station.request("CAMERA_CAPTURE_STATUS", { command: 527, params: [1] });
  const reserved = Array(3).fill(Number.NaN);
  expect(await status()).toMatchObject({ videoStatus: 0, imageStatus: 0, imageCount: 0 });
  expect(await station.request("STORAGE_INFORMATION", { command: 525, params: [0, 1] })).toMatchObject({ status: 2 });
  expect(await station.request("VIDEO_STREAM_INFORMATION", { command: 2504, params: [Number.NaN, 1] })).toMatchObject({
    streamId: 1,
  });
  expect(await station.command(CMD.SET_CAMERA_MODE, [0, 0, ...reserved])).toBe(RESULT.ACCEPTED);
  expect(await station.request("CAMERA_SETTINGS", { command: 522, params: [1] })).toMatchObject({ modeId: 0 });

  station.post(CMD.VIDEO_START_CAPTURE, [0, 2, ...reserved]);
  for (const _ of [1, 2])
    expect(await station.command(CMD.VIDEO_START_CAPTURE, [0, 2, ...reserved])).toBe(RESULT.ACCEPTED);
  await station.next(
    "CAMERA_CAPTURE_STATUS",
    undefined,
    ({ videoStatus, recordingTimeMs }) => videoStatus === 1 && recordingTimeMs > 500,
  );

  station.send(
    "GLOBAL_POSITION_INT",
    { lat: 473_977_420, lon: -85_455_940, alt: 488_000, relativeAlt: 30_000 },
    [1, 1],
  );
  station.post(CMD.IMAGE_START_CAPTURE, [0, 0, 1, 1, ...reserved]);
  for (const _ of [1, 2])
    expect(await station.command(CMD.IMAGE_START_CAPTURE, [0, 0, 1, 1, ...reserved])).toBe(RESULT.ACCEPTED);
  const photo = await station.next("CAMERA_IMAGE_CAPTURED", 0);
  expect(photo).toMatchObject({
    imageIndex: 0,
    captureResult: 1,
    lat: 473_977_420,
    lon: -85_455_940,
    relativeAlt: 30_000,
  });
  expect(await pictureAt(photo.fileUrl)).toBe("mjpeg,320,240");

  expect(await station.command(CMD.IMAGE_START_CAPTURE, [0, 0.3, 2, 2])).toBe(RESULT.ACCEPTED);
  await station.next("CAMERA_IMAGE_CAPTURED", 0, ({ imageIndex }) => imageIndex === 2);
  expect((await station.request("CAMERA_IMAGE_CAPTURED", { params: [0] })).fileUrl).toBe(photo.fileUrl);
  for (const _ of [1, 2]) expect(await station.command(CMD.VIDEO_STOP_CAPTURE, [0])).toBe(RESULT.ACCEPTED);
  expect(await status()).toMatchObject({ videoStatus: 0, imageStatus: 0, imageCount: 3 });

  expect(await station.command(CMD.STORAGE_FORMAT, [1, 1, 1])).toBe(RESULT.UNSUPPORTED);
  const { recordings } = await daemon.recordings();
  expect(recordings.map(({ type, state, files }) => `${type} ${state} ${files.length}`)).toEqual([
    "photo finished 2",
    "photo finished 1",
    "video finished 1",
  ]);
  expect(Number(photo.timeUtc) / 1000).toBe(Date.parse(recordings[1].files[0].started));
  expect(JSON.stringify(await probe(daemon.pathsOf(recordings[2])[0]))).toContain("h264");
}, 90_000);

test("a command to 0/0, as ArduPilot sends it, gives a stereo pair one recording", async () => {
  const vp8 = `${CAMERA} ! videoscale ! video/x-raw,width=176,height=144 ! vp8enc deadline=1 ! rtpvp8pay`;
  const { station, daemon } = await flying({
    "stream.left": { pipeline: LIVE_H264 },
    "stream.right": { pipeline: vp8 },
  });
  const everyone = { system: 0, camera: 0 };
  expect(await station.command(CMD.VIDEO_START_CAPTURE, [], everyone)).toBe(RESULT.ACCEPTED);
  expect((await station.ackOf(CMD.VIDEO_START_CAPTURE, 0, 101)).result).toBe(RESULT.ACCEPTED);
  await daemon.reaches("playing", 1);
  const right = await station.request("VIDEO_STREAM_INFORMATION", { camera: 101 });
  expect(right).toMatchObject({
    resolutionH: 176,
    resolutionV: 144,
    encoding: 0,
    uri: expect.stringMatching(/\/right\?only=video$/),
  });
  expect(await station.command(CMD.VIDEO_STOP_CAPTURE, [], everyone)).toBe(RESULT.ACCEPTED);
  expect((await daemon.recordings()).recordings).toMatchObject([{ streams: ["left", "right"], state: "finished" }]);
}, 90_000);

test("PX4's survey gets one photo for each trigger, whether the autopilot or the camera counts the distance", async () => {
  const { station, daemon } = await flying({ main: { on_demand: false } });
  await daemon.reaches("playing");
  const from = [1, 1];
  const flyTo = (metres) =>
    station.send("GLOBAL_POSITION_INT", { lat: 470_000_000 + 90 * metres, lon: 80_000_000 }, from);
  const photo = async (index) => {
    const { lat } = await station.next("CAMERA_IMAGE_CAPTURED", 0, ({ imageIndex }) => imageIndex === index);
    // Triggers that come sooner after one another count as one.
    await Bun.sleep(250);
    return (lat - 470_000_000) / 90;
  };
  const trigger = (number) => {
    station.post(CMD.IMAGE_START_CAPTURE, [0, 0, 1, number], { from });
    station.post(CMD.DO_DIGICAM_CONTROL, [...Array(4).fill(Number.NaN), 1], { from, system: 0 });
  };
  expect(await station.command(CMD.SET_CAMERA_MODE, [0, 2], { from })).toBe(RESULT.ACCEPTED);
  flyTo(0);
  station.post(CMD.DO_SET_CAM_TRIGG_DIST, [20, 0, 1], { from, camera: 0 });
  trigger(1);
  expect(await photo(0)).toBe(0);
  flyTo(21);
  trigger(2);
  // Its frame was captured just before the report that triggered it, and so on the way there.
  expect(await photo(1)).toBeWithin(0, 25);
  flyTo(52);
  expect(await photo(2)).toBeWithin(21, 56);
  flyTo(60);
  expect(await station.command(CMD.DO_SET_CAM_TRIGG_DIST, [0, 0, 1], { from, camera: 0 })).toBe(RESULT.ACCEPTED);
  expect(await photo(3)).toBeWithin(52, 64);
  flyTo(200);
  expect(await station.request("CAMERA_CAPTURE_STATUS")).toMatchObject({ imageStatus: 0, imageCount: 4 });
  expect((await daemon.recordings()).recordings.map(({ type, files }) => [type, files.length])).toEqual([["photo", 4]]);
  expect(await pictureAt(station.all("CAMERA_IMAGE_CAPTURED")[2].fileUrl)).toBe("mjpeg,320,240");
}, 90_000);

test("a full disk ends a recording and fails the next command, and the pilot is told why", async () => {
  const { station, daemon } = await flying();
  expect(await station.command(CMD.VIDEO_START_CAPTURE)).toBe(RESULT.ACCEPTED);
  const running = await station.next("CAMERA_CAPTURE_STATUS", 0, ({ videoStatus }) => videoStatus === 1);
  await daemon.reload({ mavlink: { connect: station.address }, recording: { folder: daemon.shelf, min_free: "900T" } });
  await station.next("CAMERA_CAPTURE_STATUS", station.heard.indexOf(running), ({ videoStatus }) => videoStatus === 0);
  await until(() => station.texts().includes("its recording has failed: the disk is full"), station.texts);
  expect(await station.command(CMD.VIDEO_START_CAPTURE)).toBe(RESULT.FAILED);
  expect(station.texts()).toContain("stream: the disk is full");
  expect(await station.command(CMD.IMAGE_START_CAPTURE, [0, 1, 0])).toBe(RESULT.FAILED);
  const status = await station.request("CAMERA_CAPTURE_STATUS");
  expect(status).toMatchObject({ videoStatus: 0, imageStatus: 0, imageCount: 0, availableCapacity: 0 });
}, 60_000);

test("a reload turns it on and off, an address may come late, and URLs name our address towards the peer", async () => {
  const daemon = await startDaemon();
  const definition = async () => (await daemon.get("/api/v1/streams/stream/mavlink.xml")).status;
  const warnings = async () => (await daemon.get("/api/v1/status")).body.warnings.join();
  expect(await definition()).toBe(404);
  const { link } = await otherHost();
  const to = { hostname: "10.78.0.1", port: freePort() };
  await daemon.reload({ mavlink: { listen: `${to.hostname}:${to.port}`, system_id: 7 } });
  await until(async () => (await warnings()).includes("not an address of this machine"), "the warning");
  await shell(`ip address add ${to.hostname}/24 dev ${link}`);
  await until(async () => (await warnings()) === "", "its end");

  const station = await groundStation({ to, hostname: to.hostname });
  station.vehicle = 7;
  station.sendBytes(Buffer.alloc(60_000, 0xfd));
  expect((await station.request("VIDEO_STREAM_INFORMATION")).uri).toBe(
    `rtsp://10.78.0.1:${daemon.rtspPort}/stream?only=video`,
  );
  expect(await definition()).toBe(200);

  await daemon.reload({});
  await until(async () => !(await shell("ss -uln")).includes(`${to.hostname}:${to.port}`), "the port's release");
  expect(daemon.stderr).not.toContain("error");
}, 60_000);

test("check passes the drone guide's config, and warns of what would leave a ground station with no picture", async () => {
  const [, guide] = readFileSync(join(ROOT, "docs/guides/drone.md"), "utf8").match(/```ini\n(.*?)```/s);
  const good = await check(
    guide.replace(/^pipeline = (.*\\\n)*.*/m, `pipeline = ${LIVE_H264}`).replace(/^folder = .*/m, "folder = takes"),
  );
  expect([good.code, good.warnings]).toEqual([0, expect.not.stringMatching(/mavlink/i)]);
  const bad =
    await check(`[main]\npipeline = ${LIVE_H264}\n[api]\nview_token = a-long-secret\n[recording]\nwhen_full = delete_oldest
[mavlink]\nconnect = localhost:14550\nlisten = 192.0.2.1:14560`);
  for (const words of ["view_token", "set [mavlink] host", "not an address of this machine", "whatever when_full says"])
    expect(bad.warnings).toContain(words);
}, 60_000);
