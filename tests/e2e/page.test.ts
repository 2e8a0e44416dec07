import { expect, test } from "bun:test";
import { framesDecode, inbound, openPage, openTab, startBrowser } from "../support/browser";
import { CAMERA, LIVE_H264, startDaemon, X264 } from "../support/daemon";
import { freePort } from "../support/network";
import { NOISE, PIPELINES } from "../support/players";
import { until } from "../support/processes";

/** The address of the namespace's link, from which the page is not the device's own. */
const LAN = "10.99.0.1";

async function watch(sections, host = "localhost", options = {}) {
  const daemon = await startDaemon(sections);
  const page = await openPage(await startBrowser(), `http://${host}:${daemon.port}/`, options);
  return { daemon, page };
}

async function receivedBitrate(page) {
  const [before] = await inbound(page);
  const [after] = await framesDecode(page, { frames: 30 });
  return (8000 * (after.bytesReceived - before.bytesReceived)) / (after.timestamp - before.timestamp);
}

test("the video plays, follows a slider, and outlives a killed worker, with no error in the console", async () => {
  const { daemon, page } = await watch({ main: { pipeline: `${NOISE} ! ${X264} bitrate=300 ! rtph264pay` } });
  expect(await framesDecode(page)).toMatchObject([{ frameWidth: 320, frameHeight: 240 }]);
  await page.getByText("Live", { exact: true }).waitFor();
  await openTab(page, "Device");
  await page.getByRole("cell", { name: "WebRTC" }).waitFor();
  await openTab(page, "Watch");
  expect(await receivedBitrate(page)).toBeLessThan(600_000);

  await page.getByRole("slider", { name: "encoder.bitrate" }).focus();
  for (let press = 0; press < 4; press++) await page.keyboard.press("PageUp");
  await until(async () => (await receivedBitrate(page)) > 2_000_000, "a higher bitrate");

  const [{ id }] = await daemon.sessions();
  process.kill(daemon.workers()[0], "SIGKILL");
  await page.getByText("1 restart").waitFor();
  const { last_error_at } = await daemon.stream();
  expect(Date.now() - Date.parse(last_error_at)).toBeWithin(0, 30_000);
  const time = await page.evaluate((at) => new Date(at).toLocaleString(), last_error_at);
  await page.getByText(`Last error, ${time}: `).waitFor();
  await framesDecode(page);
  expect(await receivedBitrate(page)).toBeGreaterThan(1_500_000);
  expect(await daemon.sessions()).toMatchObject([{ id }]);
  expect(page.errors).toEqual([]);
});

test("VP8, VP9 and H.264 with Opus play side by side, and fit a phone", async () => {
  const pipelines = { left: PIPELINES.VP8, right: PIPELINES.VP9, both: PIPELINES["audio with video"] };
  const sections = Object.entries(pipelines).map(([name, pipeline]) => [`stream.${name}`, { pipeline }]);
  const { page } = await watch(Object.fromEntries(sections), LAN);
  await framesDecode(page, { videos: 3 });
  await until(async () => (await inbound(page, "audio")).some((audio) => audio.packetsReceived > 20), "audio");
  const tops = () => page.$$eval("figure", (all) => new Set(all.map((each) => each.offsetTop)).size);
  expect(await tops()).toBe(1);
  const audio = page.getByRole("button", { name: /^Audio of/ });
  expect(await audio.allTextContents()).toEqual(["Audio off"]);
  await audio.press("Enter");
  expect(await audio.textContent()).toBe("Audio on");
  expect(await page.$$eval("video", (all) => all.map(({ muted }) => muted))).toEqual([true, true, false]);
  await page.getByRole("button", { name: "Show left full screen" }).press("Enter");
  await page.waitForFunction(() => document.fullscreenElement?.textContent.includes("left"));
  await page.evaluate(() => document.exitFullscreen());

  await page.setViewportSize({ width: 360, height: 740 });
  expect(await tops()).toBe(3);
  for (const tab of ["Watch", "Stereo", "Device"]) {
    await page.getByRole("navigation").getByRole("link", { name: tab }).press("Enter");
    for (const summary of await page.locator("summary").all())
      if (await summary.isVisible()) await summary.press("Enter");
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  }
  expect(page.errors).toEqual([]);
});

test("a viewer that is closed just before it is connected ends its session with no error", async () => {
  const { daemon, page } = await watch({});
  await framesDecode(page);
  // The daemon's end of the handshake finishes first. This holds the browser's at that moment.
  await page.evaluate(() => Object.defineProperty(window.peers[0], "connectionState", { value: "connecting" }));
  await page.route("**/whep/*/*", (route) => Bun.sleep(300).then(() => route.continue()));
  const deleted = page.waitForResponse((response) => response.request().method() === "DELETE");
  const [{ id }] = await daemon.sessions();
  await page.evaluate(() => dispatchEvent(new Event("pagehide")));
  expect((await deleted).status()).toBeLessThan(300);
  expect((await daemon.sessions()).map((each) => each.id)).not.toContain(id);
  await page.waitForFunction(() => window.peers[0].signalingState === "closed");
});

test("the page comes back by itself after the daemon's restart and the camera's stop", async () => {
  const { daemon, page } = await watch({});
  await framesDecode(page);
  const [{ id }] = await daemon.sessions();
  const ending = async () => (await daemon.get(`/api/v1/sessions/${id}/ending`)).body;
  expect(await ending()).toEqual({ ended: false, dropped: false });
  await daemon.command("STOP_STREAM");
  expect(await ending()).toEqual({ ended: true, dropped: false });
  await page.getByText("The camera is switched off.").waitFor();
  await daemon.command("START_STREAM");
  await framesDecode(page);
  daemon.kill("SIGTERM");
  expect(await daemon.exited).toBe(0);
  await page.getByText("The device does not answer. Trying again").waitFor();
  await startDaemon({ api: { port: daemon.port } });
  await framesDecode(page);
});

test("H.265 plays as video, and the page says how the pipeline could save the conversion", async () => {
  const { page } = await watch({ main: { pipeline: PIPELINES["H.265"] } });
  await framesDecode(page);
  await page.getByText(/converting the video \(main\.h264\): .*to avoid that, .*x264enc/).waitFor();
  await openTab(page, "Device");
  await page.getByRole("cell", { name: "main.h264" }).waitFor();
});

test("snapshots stand in where nothing may be converted, with the fix", async () => {
  const { page } = await watch({ main: { pipeline: PIPELINES.JPEG, transcode: "off" } });
  await page.getByText(/Snapshots only: .* not JPEG; end the pipeline in .*x264enc/).waitFor();
  expect(await page.locator("figure").innerText()).not.toContain("x264enc");
  const image = page.getByRole("img", { name: "The latest snapshot of stream" });
  await until(async () => (await image.evaluate((element) => element.naturalWidth)) === 320, "a snapshot");
  const first = await image.getAttribute("src");
  await until(async () => (await image.getAttribute("src")) !== first, "another snapshot");
});

test("it asks for the view token, shows controls for the admin's alone, and signs out", async () => {
  const api = { view_token: "for-viewers", admin_token: "for-admins" };
  const main = { pipeline: LIVE_H264, controls: "videotestsrc0.pattern, videotestsrc0.flip" };
  const { daemon, page } = await watch({ api, main }, LAN);
  const enter = async (token) => {
    await page.getByLabel("Token", { exact: true }).waitFor();
    await page.keyboard.type(`${token}\n`);
  };
  await enter("wrong");
  await page.getByText("That token does not allow it.").waitFor();
  await enter(api.view_token);
  await framesDecode(page);
  await page.getByText("need the admin token").waitFor();
  const [{ id }] = await daemon.sessions();
  await page.getByRole("button", { name: "Switch token" }).press("Enter");
  await enter("mistyped");
  await page.getByText("That token does not allow it.").waitFor();
  await framesDecode(page);
  expect(await daemon.sessions()).toMatchObject([{ id }]);
  await enter(api.admin_token);
  await page.getByLabel("videotestsrc0.pattern").selectOption("smpte");
  await page.getByLabel("videotestsrc0.flip").check();
  const values = async () =>
    (await daemon.admin("GET", "/api/v1/streams/stream/controls")).body.controls.map(({ value }) => value);
  await until(async () => (await values()).join() === "smpte,true", "the controls");

  await daemon.join(freePort(), `&token=${api.view_token}`);
  await openTab(page, "Device");
  for (const answer of ["dismiss", "accept"]) {
    expect(await daemon.sessions()).toHaveLength(2);
    page.once("dialog", (dialog) => dialog[answer]());
    await page.getByRole("button", { name: /Drop the viewer 127/ }).click();
    await framesDecode(page);
  }
  await until(async () => (await daemon.sessions()).length === 1, "the drop");
  await page.getByText("Watch in a player").click();
  await page.getByText(`rtsp://viewer:TOKEN@${LAN}:${daemon.rtspPort}/stream`, { exact: true }).waitFor();
  await page.getByText("in the place of TOKEN").waitFor();
  expect(await page.content()).not.toContain("for-");

  await page.getByRole("button", { name: "Switch token" }).press("Enter");
  await enter(api.view_token);
  await page.getByRole("region", { name: "Viewers" }).waitFor({ state: "hidden" });
  await page.getByRole("button", { name: "Sign out" }).press("Enter");
  await until(async () => (await daemon.sessions()).length === 0, "the page to leave");
  await page.reload();
  await page.getByText("view or admin token to watch").waitFor();
  expect(page.errors).toEqual([]);
});

test("markup in a pipeline and in its error stays text, under a policy that allows nothing from outside", async () => {
  const markup = "<img src=x onerror=alert(1)>";
  const pipeline = `filesrc location="/no/${markup}" ! h264parse ! rtph264pay`;
  const { daemon, page } = await watch({
    main: { pipeline },
    "stream.good": { pipeline: `${CAMERA} ! ${X264} ! rtph264pay` },
  });
  await page.getByLabel("Controls of stream").getByText("Failing, and trying again").waitFor();
  await page.locator("figure", { hasText: markup }).waitFor();
  expect(await page.locator("pre").first().textContent()).toContain(markup);
  expect(await page.locator("img[src=x]").count()).toBe(0);
  const policy = (await daemon.get("/")).headers.get("content-security-policy");
  expect(policy).toStartWith("default-src 'none'");
  expect(policy).not.toMatch(/unsafe|http|\*/);
});
