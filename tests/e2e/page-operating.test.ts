import { expect, test } from "bun:test";
import { framesDecode, openPage, openTab, startBrowser } from "../support/browser";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { TONE } from "../support/players";
import { until } from "../support/processes";
import { startRecorder } from "../support/recording";
import { startRig } from "../support/stereo";

test("a picture that stands still is not live, and a dropped browser is told and stays away", async () => {
  const rig = await startRig();
  const daemon = await startDaemon({ ...rig.streams(), api: { view_token: "a+b", admin_token: "c+d" } });
  const page = await openPage(await startBrowser(), `${daemon.url}/?token=c+d`, {
    viewport: { width: 360, height: 900 },
  });
  expect((await daemon.get("/api/v1/status?token=a+b")).status).toBe(200);
  const left = page.locator("figure").first();
  await left.getByText("Live", { exact: true }).waitFor();
  rig.covered.add("left");
  await left.getByText(/No new frame for \d s/).waitFor();
  expect(await left.innerText()).not.toMatch(/Live|Audio/);
  expect(await daemon.stream()).toMatchObject({ state: "playing" });
  rig.covered.clear();
  await left.getByText("Live", { exact: true }).waitFor();

  await openTab(page, "Device");
  const own = page.getByRole("row").filter({ has: page.getByText("This page").filter({ visible: true }) });
  await until(async () => (await own.count()) === 2, "the page's own rows");
  const row = own.filter({ hasText: "left" });
  for (const text of ["left", "main", "WebRTC"]) expect(await row.innerText()).toContain(text);
  const colourOf = (locator) => locator.first().evaluate((element) => getComputedStyle(element).color);
  expect(await colourOf(page.getByText("0.0% loss"))).toBe(await colourOf(page.getByText("Last minute")));
  page.once("dialog", (dialog) => dialog.accept());
  await row.getByRole("button", { name: /Drop/ }).click();
  await left.getByText("An operator has dropped this viewer.").waitFor();
  await framesDecode(page, { frames: 90 });
  expect(await daemon.sessions()).toMatchObject([{ stream: "right" }]);
  await page.getByRole("button", { name: "Watch left" }).click();
  await left.getByText("Live", { exact: true }).waitFor();

  await page.goto("about:blank");
  await daemon.reload({ ...rig.streams(), api: { view_token: "two words" } });
  await page.goto(`${daemon.url}/?${new URLSearchParams({ token: "two words" })}`);
  await left.getByText("Live", { exact: true }).waitFor();
  expect(page.errors).toEqual([]);
});

test("a control with the focus follows the device and forgets its error, also with seven tabs open", async () => {
  const pipeline = `${CAMERA} ! ${X264} ! rtph264pay name=pay0 ${TONE} ! opusenc name=voice bitrate=24000 ! rtpopuspay pt=97 name=pay1`;
  const daemon = await startDaemon({ main: { pipeline, controls: "voice.bitrate" } });
  const path = "/api/v1/streams/stream/controls";
  const value = async () => (await daemon.admin("GET", path)).body.controls[0].value;
  const tabs = await (await startBrowser()).newContext();
  // Together, and before any video plays: one by one, they take most of a minute on a busy machine.
  await Promise.all(
    Array.from({ length: 6 }, async () => {
      const other = await tabs.newPage();
      await other.goto(`${daemon.url}/?tab=recordings`);
      await other.getByText("There are none.").waitFor();
    }),
  );
  const page = await tabs.newPage();
  await page.goto(daemon.url);

  const field = page.getByRole("spinbutton", { name: "voice.bitrate" });
  const shows = (wanted) => until(async () => (await field.inputValue()) === wanted, wanted);
  await page.getByRole("slider", { name: "voice.bitrate" }).press("ArrowLeft");
  await until(async () => (await value()) !== 24_000, "the slider's step");
  expect(await value()).toBeWithin(22_000, 24_000);
  await field.focus();
  await daemon.admin("PUT", `${path}/voice.bitrate`, { value: 48_000 });
  await shows("48000");
  await field.press("ArrowUp");
  await until(async () => (await value()) === 48_001, "a step from the other operator's value");

  await field.fill("1");
  await page.waitForResponse(/controls$/);
  await page.waitForResponse(/controls$/);
  expect(await field.inputValue()).toBe("1");
  await field.press("Enter");
  const error = page.locator(".control .error");
  await error.getByText(/4000/).waitFor();
  await shows("48001");
  await daemon.admin("PUT", `${path}/voice.bitrate`, { value: 32_000 });
  await shows("32000");
  expect(await error.isVisible()).toBe(false);
});

test("a bitrate's field shows its unit, takes 2M for what it says, and sends nothing that it cannot read", async () => {
  const pipeline = `${CAMERA} ! ${X264} ! rtph264pay name=pay0 ${TONE} ! opusenc name=voice ! rtpopuspay pt=97 name=pay1`;
  const daemon = await startDaemon({
    main: { pipeline, controls: "encoder.bitrate, voice.bitrate, audiotestsrc0.freq" },
  });
  const values = async () =>
    (await daemon.admin("GET", "/api/v1/streams/stream/controls")).body.controls.map(({ value }) => value);
  const page = await openPage(await startBrowser(), daemon.url);
  const type = async (name, text) => {
    await page.getByRole("spinbutton", { name }).selectText();
    await page.keyboard.type(`${text}\n`);
  };
  await type("encoder.bitrate", "2M");
  await type("voice.bitrate", "48k");
  await type("audiotestsrc0.freq", "500.5");
  await until(async () => (await values()).join() === "2000,48000,500.5", "the three values");
  expect(await page.getByRole("spinbutton", { name: "encoder.bitrate" }).inputValue()).toBe("2000");
  expect(await page.locator(".unit").allTextContents()).toEqual(["kbit/s", "bit/s"]);

  await type("encoder.bitrate", "1,5M");
  await page.getByText("“1,5M” is not a bitrate such as 800k or 2M.").waitFor();
  await type("audiotestsrc0.freq", "2k");
  await page.getByText("“2k” is not a number.").waitFor();
  expect(await values()).toEqual([2000, 48_000, 500.5]);
  expect(page.errors).toEqual([]);
});

test("with the daemon stopped, no tab says that anything plays, records or is watched", async () => {
  const daemon = await startRecorder({});
  await daemon.record({});
  const page = await openPage(await startBrowser(), `${daemon.url}/?tab=recordings`);
  await page.locator(".recordings").getByText("Recording", { exact: true }).waitFor();
  daemon.kill("SIGKILL");
  await page.getByText("The device does not answer. Trying again").waitFor();
  expect(await page.locator(".recordings .state").innerText()).toBe("Unknown");
  for (const tab of ["Recordings", "Watch", "Device"]) {
    await openTab(page, tab);
    if (tab !== "Recordings") await page.getByText("State unknown").first().waitFor();
    expect(await page.locator("main").innerText()).not.toMatch(/Playing|Live|bit\/s|viewer|Up for|Stop/i);
  }
});

test("a fault in drawing the page is told as that, spares the picture, and passes", async () => {
  const daemon = await startDaemon();
  const page = await openPage(await startBrowser(), daemon.url);
  await framesDecode(page);
  const [{ id }] = await daemon.sessions();
  await page.route("**/api/v1/status", async (route) => {
    const { body } = await daemon.get("/api/v1/status");
    await route.fulfill({ json: { ...body, streams: [{ ...body.streams[0], tracks: null }] } });
  });
  await page.getByText("A part of this page could not be drawn: ").first().waitFor();
  await framesDecode(page);
  expect(await page.getByText(/does not answer/).count()).toBe(0);
  await page.unrouteAll({ behavior: "wait" });
  await page.getByLabel("Controls of stream").getByText("Playing").waitFor();
  expect(await daemon.sessions()).toMatchObject([{ id }]);

  await page.route("**/api/v1/status", (route) => route.fulfill({ body: "<h1>Sign in to this network</h1>" }));
  await page.getByText("The device gives no status: the reply is not JSON.").waitFor();
});

test("a snapshot tells when it was captured, alone and in a series", async () => {
  const rig = await startRig();
  const daemon = await startDaemon({ "stream.left": { ...rig.streams()["stream.left"], on_demand: false } });
  const captureTime = async () => {
    const { headers } = await fetch(`${daemon.url}/api/v1/streams/left/snapshot.jpg`);
    expect(headers.get("capture-time")).toMatch(/^\d{4}-.*\.\d{3}Z$/);
    return Date.parse(headers.get("capture-time"));
  };
  await daemon.reaches("playing");
  rig.covered.add("left");
  const coveredAt = Date.now();
  await Bun.sleep(1000);
  expect(coveredAt - (await captureTime())).toBeWithin(-5, 1000);
  rig.covered.clear();
  const askedAt = Date.now();
  expect(await captureTime()).toBeWithin(askedAt - 5, Date.now() + 5);
});
