import { expect, test } from "bun:test";
import { framesDecode, openPage, openTab, startBrowser } from "../support/browser";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { TONE } from "../support/players";
import { until } from "../support/processes";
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
  const page = await tabs.newPage();
  await page.goto(daemon.url);
  for (let count = 0; count < 6; count++) {
    const other = await tabs.newPage();
    await other.goto(`${daemon.url}/?tab=recordings`);
    await other.getByText("There are none.").waitFor();
  }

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
