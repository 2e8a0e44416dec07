import { expect, test } from "bun:test";
import { connect } from "node:net";
import { afterTest } from "../support/cleanup";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { dataSocket, deviceProgram, listensForData, recordedMessages } from "../support/data";
import { groundStation } from "../support/mavlink";
import { freePort } from "../support/network";
import { until } from "../support/processes";
import { processNamed, startRecorder } from "../support/recording";

const statusOf = async (daemon) => (await daemon.admin("GET", "/api/v1/status")).body;
const warns = (daemon, words) =>
  until(async () => (await statusOf(daemon)).warnings.some((warning) => warning.includes(words)), words);

async function robot(sections = {}) {
  const program = await deviceProgram();
  const daemon = await startDaemon({ ...sections, data: { ...program.section, ...sections.data } });
  await listensForData(daemon);
  return { program, daemon };
}

test("messages reach operators, and viewers only where public; bad ones are counted, and the log says why", async () => {
  const { program, daemon } = await robot({ api: { admin_token: "admin" }, data: { public: "speed" } });
  const [viewer, operator] = [await dataSocket(daemon), await dataSocket(daemon, "?token=admin")];
  const time = Date.now() - 500.25;
  program.send("joints", [1, 2], time);
  program.send("joints", [3], Date.now() / 1000);
  program.send("scan", "x".repeat(20_000));
  for (const text of ["speed=3", "speed=4", '{"topic": "a b", "data": 1}']) program.sendText(text);
  program.sendText(`\ufeff{"topic": "speed", "data": 3}\r\n`);
  const speed = await viewer.next(({ topic }) => topic === "speed");
  await operator.next(({ topic }) => topic === "speed");
  expect(Math.abs(speed.time - Date.now())).toBeLessThan(5000);
  expect([viewer.heard, operator.heard]).toEqual([[speed], [{ topic: "joints", data: [1, 2], time }, speed]]);
  expect((await statusOf(daemon)).data).toMatchObject({
    topics: ["joints", "speed"],
    dropped: { invalid: 3, too_large: 1, wrong_time: 1 },
  });
  expect(daemon.stderr).toMatch(/the "time" of joints is .* behind the device's clock; give milliseconds/);
  expect(daemon.stderr.match(/strict JSON|unlike "a b"/g)).toEqual(["strict JSON", 'unlike "a b"']);
  expect((await daemon.get("/metrics")).body).toContain('ros3d_data_dropped_total{reason="too_large"} 1');
  expect(JSON.stringify((await daemon.get("/api/v1/status")).body)).not.toContain("joints");
});

test("the WebSocket needs [data], the view token and an allowed origin, and follows a reload", async () => {
  const api = { view_token: "view" };
  const daemon = await startDaemon({ api });
  expect(await daemon.get("/api/v1/data?token=view")).toMatchObject({ status: 404 });
  await daemon.reload({ api, data: {} });
  await expect(dataSocket(daemon)).rejects.toBeDefined();
  const foreign = { headers: { Origin: "http://elsewhere.example" } };
  await expect(dataSocket(daemon, "?token=view", foreign)).rejects.toBeDefined();
  const { socket } = await dataSocket(daemon, "?token=view");
  await daemon.reload({ api });
  await until(() => socket.readyState === WebSocket.CLOSED, "the socket to close");
});

test("a client that does not read builds no queue, and another gets every message", async () => {
  const { program, daemon } = await robot();
  const stuck = connect(daemon.port, "127.0.0.1");
  afterTest(() => stuck.destroy());
  stuck.write(
    "GET /api/v1/data HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n" +
      "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n",
  );
  stuck.pause();
  const quick = await dataSocket(daemon);
  let sent = 0;
  while ((await statusOf(daemon)).data.dropped.superseded < 20) {
    program.send("scan", [++sent, "x".repeat(8000)]);
    await quick.next(({ data }) => data[0] === sent, sent - 1);
  }
  let text = "";
  stuck.on("data", (bytes) => {
    text += bytes;
  });
  stuck.resume();
  await until(() => text.includes(`"data":[${sent},`), "the newest message");
  expect([quick.heard.length, text.split('"topic"').length - 1]).toEqual([sent, sent - 20]);
});

test("the program gets commands, and hears of a closed link and of the daemon's end", async () => {
  const { program, daemon } = await robot();
  for (const end of [({ socket }) => socket.terminate(), () => daemon.kill("SIGTERM")]) {
    const from = program.heard.length;
    const operator = await dataSocket(daemon);
    const timer = setInterval(() => operator.send("drive", { left: 1 }, { seen: Date.now() - 5000 }), 20);
    afterTest(() => clearInterval(timer));
    const command = await program.next(({ topic }) => topic === "drive", from);
    expect(command).toMatchObject({ data: { left: 1 }, sequence: program.heard[from].sequence + 1 });
    expect([program.heard[from].data, command.picture_age_ms >= 5000]).toEqual(["taken", true]);
    end(operator);
    await until(() => program.heard.at(-1).data === "lost", "lost");
    clearInterval(timer);
  }
});

test("a port that is taken, and a program that does not listen, are warned of until that is over", async () => {
  const [listen, send_to] = [freePort(), freePort()];
  const other = await Bun.udpSocket({ hostname: "127.0.0.1", port: listen });
  const daemon = await startDaemon({ data: { listen, send_to } });
  await warns(daemon, `cannot listen on 127.0.0.1:${listen}: the port is already in use`);
  other.close();
  const operator = await dataSocket(daemon);
  const timer = setInterval(() => operator.send("drive", 1), 50);
  afterTest(() => clearInterval(timer));
  await warns(daemon, `a command did not reach 127.0.0.1:${send_to}: no program listens there`);
  const program = await Bun.udpSocket({ hostname: "127.0.0.1", port: send_to, socket: { data: () => undefined } });
  afterTest(() => program.close());
  await until(async () => (await statusOf(daemon)).warnings.length === 0, "the warnings to end");
  expect((await statusOf(daemon)).data.dropped.undelivered).toBeGreaterThan(0);
});

test("what the kernel drops while the daemon stands still is counted", async () => {
  const { program, daemon } = await robot();
  daemon.kill("SIGSTOP");
  for (let count = 0; count < 1000; count++) program.send("scan", "x".repeat(15_000));
  daemon.kill("SIGCONT");
  await warns(daemon, "overflow");
  const { messages, dropped } = (await statusOf(daemon)).data;
  expect(messages + dropped.overflow + dropped.too_fast).toBe(1000);
});

test("a KLV track's units are messages with their capture times, also after its worker is killed", async () => {
  const source = freePort();
  const klv = `udpsrc port=${source} caps=meta/x-klv,parsed=true ! rtpklvpay name=pay1 pt=98`;
  const pipeline = `${LIVE_H264.replace("name=stream", "name=pay0")} ${klv}`;
  const daemon = await startRecorder({ main: { pipeline }, data: {} });
  const { id } = await daemon.record();
  const viewer = await dataSocket(daemon);
  const sender = await Bun.udpSocket({ hostname: "127.0.0.1" });
  afterTest(() => sender.close());
  for (const restarts of [0, 1]) {
    await until(async () => {
      const stream = await daemon.stream();
      return stream.state === "playing" && stream.restarts === restarts;
    }, "the stream");
    const unit = Buffer.from(`060e2b34${"01".repeat(12)}820bb8${`0${restarts}`.repeat(3000)}`, "hex");
    const sentAt = Date.now();
    sender.send(unit, source, "127.0.0.1");
    const { time } = await viewer.next(({ topic, data }) => topic === "klv" && data === unit.toBase64());
    expect(time).toBeWithin(sentAt - 5, Date.now() + 5);
    if (restarts === 0)
      process.kill(
        daemon.workers().find((pid) => pid !== processNamed(daemon, "ros3d-recorder")),
        "SIGKILL",
      );
  }
  const recording = await daemon.stopRecording(id);
  expect([viewer.heard.length, recordedMessages(daemon, recording)]).toEqual([2, viewer.heard]);
  expect(String(recording.error)).not.toContain("cannot be recorded");
});

test("an autopilot gives position, attitude and battery, and a gimbal or another vehicle gives nothing", async () => {
  const station = await groundStation();
  const daemon = await startDaemon({ mavlink: { connect: station.address }, data: {} });
  const viewer = await dataSocket(daemon);
  await station.next("HEARTBEAT", 0);
  const position = { lat: -338_500_000, lon: 1_512_000_000, alt: 58_500 };
  station.send("ATTITUDE", { roll: 1 }, [1, 154]);
  station.send("GLOBAL_POSITION_INT", position, [2, 1]);
  for (const [name, fields] of [
    ["GLOBAL_POSITION_INT", position],
    ["ATTITUDE", { roll: Math.PI / 6, yaw: -Math.PI / 2 }],
    ["SYS_STATUS", { voltageBattery: 15_800, currentBattery: -1, batteryRemaining: 80 }],
    [
      "BATTERY_STATUS",
      { voltages: [4000, 3900, ...Array(8).fill(65_535)], currentBattery: 1250, batteryRemaining: 79 },
    ],
    ["GPS_RAW_INT", { fixType: 3 }],
    ["GPS_RAW_INT", { fixType: 0 }],
    ["GLOBAL_POSITION_INT", position],
  ])
    station.send(name, fields, [1, 1]);
  await viewer.next(({ data }) => data === null);
  expect(viewer.heard.map(({ topic, data }) => [topic, data])).toEqual([
    ["position", { latitude: -33.85, longitude: 151.2, altitude: 58.5 }],
    ["attitude", { roll: 30, pitch: 0, yaw: -90 }],
    ["battery", { voltage: 15.8, current: null, remaining: 80 }],
    ["battery", { voltage: 7.9, current: 12.5, remaining: 79 }],
    ["position", null],
  ]);
});
