import { expect, test } from "bun:test";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { openPage, openTab, startBrowser } from "../support/browser";
import { check } from "../support/check";
import { temporaryFolder } from "../support/cleanup";
import { CAMERA, LIVE_H264 } from "../support/daemon";
import { TONE } from "../support/players";
import { BINARY, run } from "../support/processes";
import { endOf, probe, startRecorder } from "../support/recording";
import { button, playsUntil, settled, videoOf } from "../support/recordings-page";

const api = { admin_token: "blue-heron" };

test("the record commands do a whole job, and get goes on from a part", async () => {
  const daemon = await startRecorder({ api });
  const cwd = temporaryFolder();
  const record = (...args) => run([BINARY, "record", ...args, "-c", daemon.file], { cwd });
  expect(await record("stop")).toEqual({ code: 0, stdout: "", stderr: "Nothing is being recorded.\n" });
  const [, id] = (await record("start", "Take 1")).stdout.match(/^(\S+) "Take 1": recording, stream, from /);
  expect(await record("start")).toMatchObject({ code: 1, stderr: expect.stringContaining("being recorded already") });
  expect((await record("photo", "--stream", "stream")).stdout).toContain("finished, stream, photo");
  expect((await record("stop")).stdout).toStartWith(`${id} "Take 1": finished`);
  expect((await record("list")).stdout).toMatch(new RegExp(`photo .*\\n${id} +finished +0:0\\d .* Take 1\\n[^]*free`));
  const recording = JSON.parse((await record("list", "--json")).stdout).recordings[1];

  const [path] = daemon.pathsOf(recording);
  const original = readFileSync(path);
  mkdirSync(join(cwd, "edit"));
  // Bytes that differ from the device's show that they were not fetched again.
  writeFileSync(join(cwd, "edit", `${basename(path)}.part`), "begun");
  expect(await record("get", "1", "edit")).toMatchObject({ code: 0, stderr: expect.stringContaining("100% of") });
  expect(readFileSync(join(cwd, "edit", basename(path)))).toEqual(
    Buffer.concat([Buffer.from("begun"), original.subarray(5)]),
  );
  expect((await record("get", id)).code).toBe(0);
  expect(readFileSync(join(cwd, id, basename(path)))).toEqual(original);
  const editor = await startRecorder({ api, recording: { folder: cwd } });
  expect((await editor.admin("GET", "/api/v1/recordings")).body.recordings).toEqual([recording]);

  expect((await record("keep", "1")).stdout).toEndWith(", keep\n");
  await record("rename", "1", "Scene 4");
  expect((await record("list")).stdout).toContain("[keep] Scene 4\n");
  expect(JSON.parse((await record("unkeep", "1", "--json")).stdout)).toMatchObject({ name: "Scene 4", keep: false });
  expect(await record("resume")).toMatchObject({ code: 1, stderr: expect.stringContaining("mode = always") });

  const stranger = await run([BINARY, "record", "delete", id, "--host", `127.0.0.1:${daemon.port}`]);
  expect(stranger).toMatchObject({ code: 1, stderr: expect.stringContaining("admin_token") });
  expect((await record("delete", id)).stdout).toBe(`Deleted ${id}\n`);
  expect(await record("delete", id)).toMatchObject({ code: 1, stderr: "ros3d-stream: no such recording\n" });
  expect((await record("strat")).stderr).toContain('did you mean "start"?');
});

test("on a phone, the page records, plays, seeks, downloads and deletes", async () => {
  const video = `${CAMERA} ! x264enc speed-preset=superfast bframes=2 key-int-max=30 ! rtph264pay name=pay0`;
  const daemon = await startRecorder({
    api,
    main: { pipeline: `${video} ${TONE} ! opusenc ! rtpopuspay name=pay1 pt=97` },
  });
  const browser = await startBrowser();
  const page = await openPage(browser, `${daemon.url}/?token=blue-heron`, {
    viewport: { width: 360, height: 740 },
    hasTouch: true,
  });
  const name = "<img src=x> Scene 4";
  await page.getByLabel("Name of the next recording").fill(name);
  await page.getByRole("button", { name: "Record", exact: true }).tap();
  await page
    .getByRole("timer")
    .filter({ hasText: /0:0[3-9]/ })
    .waitFor();
  await page.getByText(/left · .* free/).waitFor();
  await page.getByRole("button", { name: "Stop" }).tap();
  await page.getByRole("button", { name: "Record", exact: true }).waitFor();
  const [recording] = (await daemon.recordings()).recordings;
  expect(recording).toMatchObject({ name, state: "finished" });

  await openTab(page, "Recordings");
  await page.getByText(name).tap();
  await page.waitForFunction(() => document.querySelector(".thumbnail img").naturalWidth === 320);
  await settled(page);
  const position = page.getByRole("slider", { name: "Position" });
  expect(Math.abs((await position.getAttribute("max")) - recording.duration)).toBeLessThan(0.002);
  await position.fill("2.5");
  await settled(page);
  expect((await videoOf(page)).time - Date.parse(recording.started)).toBeWithin(2460, 2510);
  await button(page, "Play").tap();
  await playsUntil(page, ({ time, audioBytes }) => time > endOf(recording) - 100 && audioBytes > 10);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);

  await page.getByText("Files (1)").tap();
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: /Download/ }).tap(),
  ]);
  expect(readFileSync(await download.path())).toEqual(readFileSync(daemon.pathsOf(recording)[0]));
  for (const answer of ["dismiss", "accept"]) {
    expect(daemon.folders()).toHaveLength(1);
    await Promise.all([
      page.waitForEvent("dialog").then((dialog) => dialog[answer]()),
      page.getByRole("button", { name: "Delete this recording" }).tap(),
    ]);
  }
  await page.getByText("There are none.").waitFor();
  // WebRTC refuses the live picture, for its B-frames.
  expect(page.errors.filter((error) => !error.includes("406"))).toEqual([]);

  const visitor = await openPage(browser, daemon.url);
  await visitor.getByText("need the admin token").waitFor();
  expect(await visitor.getByRole("button", { name: "Record" }).count()).toBe(0);
});

test("the page and the command can stop a recording while the folder cannot be listed", async () => {
  const cameras = { "stream.left": { pipeline: LIVE_H264 }, "stream.right": { pipeline: LIVE_H264 } };
  const daemon = await startRecorder({ api, ...cameras });
  const { id } = await daemon.record({ streams: ["left"] });
  await daemon.record({ streams: ["right"] });
  // No file system takes so long a name.
  await daemon.reload({ api, ...cameras, recording: { folder: "x".repeat(300) } });
  expect((await daemon.admin("GET", "/api/v1/recordings")).status).toBe(503);
  expect((await daemon.get("/api/v1/recordings/in-progress")).status).toBe(401);
  const stopped = await run([BINARY, "record", "stop", "--stream", "left", "-c", daemon.file]);
  expect(stopped).toMatchObject({ code: 0, stdout: expect.stringContaining(`${id}: finished`) });

  const page = await openPage(await startBrowser(), `${daemon.url}/?token=blue-heron`);
  await page.locator(".recorder").getByRole("button", { name: "Stop" }).click();
  await page.getByRole("button", { name: "Record", exact: true }).waitFor();
  expect((await daemon.admin("GET", "/api/v1/recordings/in-progress")).body).toEqual({ in_progress: [], loop: "off" });
});

test("check tests the folder, and leaves nothing in it", async () => {
  const cwd = temporaryFolder();
  const checkWith = (keys) =>
    check(`[main]\npipeline = ${LIVE_H264.replace("300", "15")}\n[recording]\n${keys}\n`, { cwd });
  expect(await checkWith("folder = new/takes\nmin_free = 1M")).toMatchObject({ code: 0, warnings: "" });
  expect((await checkWith("folder = rig.ini/takes")).errors).toContain("rig.ini/takes");
  expect((await checkWith("folder = /proc/takes\nmin_free = 0")).errors).toContain("cannot write to /proc");
  expect((await checkWith("folder = takes\nmin_free = 900T")).errors).toContain("less than min_free");
  expect((await checkWith("folder = /media/no-such-card/takes\nmin_free = 900T")).warnings).toContain(
    "no disk is mounted",
  );
  expect((await checkWith("streams = left")).errors).toBe('rig.ini:4: streams: no stream "left"; there is stream');
  expect(readdirSync(cwd)).toEqual(["rig.ini"]);
});

test("takes and copies need no stop of the loop, which only its own id stops, and which can be resumed", async () => {
  const daemon = await startRecorder({ recording: { mode: "always" } });
  const cwd = temporaryFolder();
  const record = (...args) => run([BINARY, "record", ...args, "-c", daemon.file], { cwd });
  const { id, files } = await daemon.loopWith(({ duration }) => duration > 2);
  const copy = join(cwd, id, basename(files[0].url));
  expect(await record("get", id)).toMatchObject({ code: 0, stderr: expect.stringContaining("so far") });
  const soFar = await probe(copy);
  expect(soFar.complaints).toBe("");
  expect(soFar.video.frames.length).toBeGreaterThan(30);

  expect((await record("start", "Take 1")).code).toBe(0);
  expect((await record("stop")).stdout).toMatch(/^\S+ "Take 1": finished[^\n]*\n$/);
  expect((await record("stop")).stderr).toContain(`The loop goes on; "record stop ${id}" stops it.`);
  expect(await daemon.loopWith()).toMatchObject({ id, files: { length: 1 } });
  expect(await daemon.warnings()).toBe("");

  expect((await record("stop", id)).stdout).toMatch(/: finished, .*, loop\n$/);
  expect(await daemon.warnings()).toContain("the loop is off, since an operator stopped it");
  expect((await daemon.stream()).recording).toBe(false);
  expect((await record("get", id)).code).toBe(0);
  expect(readFileSync(copy)).toEqual(readFileSync(daemon.pathsOf({ id, files })[0]));
  expect(readdirSync(join(cwd, id)).sort()).toEqual([`${id}.json`, "recording.json", basename(copy)]);
  expect(JSON.parse(readFileSync(join(cwd, id, "recording.json"), "utf8")).state).toBe("finished");

  expect((await record("resume")).stdout).toMatch(/^000003.*: recording, .*, loop\n$/);
  expect(await daemon.warnings()).toBe("");
});

test("on the page a take leaves the loop running, and stopping the loop is asked first, and can be undone", async () => {
  const daemon = await startRecorder({ recording: { mode: "always" } });
  const { id } = await daemon.loopWith();
  const page = await openPage(await startBrowser(), daemon.url);
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  await page.getByText("The loop is recording.").waitFor();
  await press("Record");
  await press("Stop");
  await page.getByRole("button", { name: "Record", exact: true }).waitFor();
  for (const answer of ["dismiss", "accept"]) {
    expect((await daemon.recordings()).in_progress).toMatchObject([{ id }]);
    await Promise.all([page.waitForEvent("dialog").then((dialog) => dialog[answer]()), press("Stop loop")]);
  }
  await page.getByText("the loop is off, since an operator stopped it").waitFor();
  await press("Resume loop");
  await page.getByText("The loop is recording.").waitFor();

  await openTab(page, "Recordings");
  await page.getByText("Recording 2").click();
  await press("Keep when the disk is full");
  await page.getByText(/ · kept$/).waitFor();
  expect((await daemon.recordings()).recordings.map(({ keep }) => keep)).toEqual([false, true, false]);
  expect(page.errors).toEqual([]);
});
