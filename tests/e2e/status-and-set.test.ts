import { expect, test } from "bun:test";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { openPage, startBrowser } from "../support/browser";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { recordingTo } from "../support/footage";
import { freePort, otherHost } from "../support/network";
import { BINARY, must, run, until } from "../support/processes";

const failure = (reason) => ({ code: 1, stdout: "", stderr: expect.stringContaining(reason) });

test("status shows each stream with its error, for people and as JSON", async () => {
  const gone = { pipeline: "filesrc location=missing.h264 ! h264parse ! rtph264pay", on_demand: false };
  const daemon = await startDaemon({ main: { pipeline: LIVE_H264 }, "stream.gone": gone, api: { port: 9918 } });
  await daemon.join(freePort());
  await Promise.all([daemon.reaches("retrying", 1), until(async () => (await daemon.stream()).bitrate, "a bitrate")]);
  const text = await must([BINARY, "status"]);
  expect(text).toContain(`1 of 64 clients, RTSP on port ${daemon.rtspPort}`);
  expect(text).toMatch(/^stream +playing +1 +0 +H264 +[\d.]+ [kM]bit\/s +-$/m);
  expect(text).toMatch(/^gone +retrying .*\n\ngone: .*missing\.h264/m);
  expect(JSON.parse(await must([BINARY, "status", "[::1]", "--json"])).streams).toMatchObject([
    { name: "stream", state: "playing", clients: 1 },
    { name: "gone", state: "retrying" },
  ]);
});

test("status, the metrics and the page show warnings and destinations, until they are mended", async () => {
  const destinations = `127.0.0.1:${freePort()}`;
  const main = { pipeline: recordingTo("matroskamux ! filesink location=unmounted/take.mkv"), destinations };
  const daemon = await startDaemon({ main });
  await daemon.reaches("playing");
  const page = await openPage(await startBrowser(), `${daemon.url}/?tab=device`);
  await daemon.reload({ main: { ...main, max_clients: "many" } });

  const text = await must([BINARY, "status", `127.0.0.1:${daemon.port}`]);
  expect(text).toContain(`stream is sent to ${destinations}`);
  expect(text).toMatch(
    /^warning: not reloaded.*max_clients.*\nwarning: stream: the branch to unmounted.*no such folder/m,
  );
  expect((await daemon.get("/metrics")).body).toMatch(
    /^ros3d_warnings 1$.*^ros3d_stream_warnings{stream="stream"} 1$/ms,
  );
  await page
    .getByRole("alert")
    .getByText(/not reloaded.*the branch to unmounted/s)
    .waitFor();
  await page.getByText(`Destinations: ${destinations}`).waitFor();

  mkdirSync(join(daemon.folder, "unmounted"));
  await daemon.reload({ main });
  await page.locator("#warnings").waitFor({ state: "hidden" });
});

test("status says why it has no answer", async () => {
  const daemon = await startDaemon({ api: { view_token: "look-4f9a1c" } });
  const status = (port, env) => run([BINARY, "status", `127.0.0.1:${port}`], { env });
  expect(await status(freePort())).toEqual(failure("is the daemon running?"));
  expect(await status(daemon.rtspPort)).toEqual(failure("API port"));
  expect(await status(daemon.port)).toEqual(failure("needs a token"));
  expect(await status(daemon.port, { ROS3D_TOKEN: "wrong" })).toEqual(failure("refused the token"));
  expect((await status(daemon.port, { ROS3D_TOKEN: "look-4f9a1c" })).code).toBe(0);
});

test("set changes a listed control of the named stream, and explains the rest", async () => {
  const pipeline = LIVE_H264.replace("videotestsrc", "videotestsrc name=source");
  const right = { pipeline, controls: "encoder.bitrate, source.pattern, source.horizontal-speed" };
  const daemon = await startDaemon({ main: { pipeline }, "stream.right": right });
  await daemon.join(freePort(), "&stream=right");
  const set = (...args) => run([BINARY, "set", ...args, "--host", `localhost:${daemon.port}`]);
  const setRight = (...args) => set(...args, "--stream", "right");
  const values = async (stream) =>
    (await daemon.get(`/api/v1/streams/${stream}/controls`)).body.controls.map(({ value }) => value);

  expect(await set("bitrate", "700")).toEqual({ code: 0, stdout: "encoder.bitrate = 700\n", stderr: "" });
  expect((await setRight("source.pattern", "snow")).stdout).toBe("source.pattern = snow\n");
  expect((await setRight("horizontal-speed", "-3")).code).toBe(0);
  expect(await setRight("pattern", "snw")).toEqual(failure("snow"));
  expect(await set("bitrate", "0")).toEqual(failure("1 to "));
  expect(await set("source.pattern", "snow")).toEqual(failure("Its controls:\n  encoder.bitrate"));
  expect(await set("bitrate", "1", "--stream", "rigt")).toEqual(failure('did you mean "right"'));
  expect(await set("bitrate")).toEqual(failure("a control and a value"));
  expect([await values("stream"), await values("right")]).toEqual([[700], [2048, "snow", -3]]);
});

test("set from another machine needs the admin token, and says so", async () => {
  const daemon = await startDaemon();
  const host = await otherHost();
  const set = (...args) =>
    run(host.inside([BINARY, "set", "bitrate", "700", "--host", `${host.gateway}:${daemon.port}`, ...args]));
  expect(await set()).toEqual(failure("set [api] admin_token there"));
  await daemon.reload({ api: { admin_token: "steer-77b2e0" } });
  expect(await set()).toEqual(failure("give its admin_token"));
  expect((await set("--token", "steer-77b2e0")).code).toBe(0);
});
