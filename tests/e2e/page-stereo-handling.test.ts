import { expect, test } from "bun:test";
import { openPage, startBrowser } from "../support/browser";
import { startDaemon } from "../support/daemon";
import { until } from "../support/processes";
import { badgeIs, PROMPT, pictureOf, SMALL_WINDOW, screenshot, startRig } from "../support/stereo";

const WHITE = pictureOf(() => [255, 255, 255]);
const PHONE = { hasTouch: true, isMobile: true, colorScheme: "light" };

async function monitor(options, rightEncoder = PROMPT) {
  const daemon = await startDaemon((await startRig(() => WHITE)).streams(PROMPT, rightEncoder));
  return { daemon, page: await openPage(await startBrowser(), `${daemon.url}/?view=right`, options) };
}

async function isInWindow(page, locator) {
  const { x, y, width, height } = await locator.boundingBox();
  const window = page.viewportSize();
  return x >= 0 && y >= 0 && x + width <= window.width && y + height <= window.height;
}

test("an eye of another shape keeps that shape, and the monitor says that the eyes do not line up", async () => {
  const { page } = await monitor(SMALL_WINDOW, `videocrop left=70 right=70 ! ${PROMPT}`);
  await badgeIs(page, "Shapes differ");
  await page.getByText("the left is 320×180 and the right 180×180").waitFor();
  const isLit = (shot) => [60, 80, 240, 260].map((x) => shot.pixel(x, 120)[1] > 128);
  expect(isLit(await screenshot(page))).toEqual([false, true, true, false]);
});

test("scrolling away and back gives the pair again, with no false alarm and no error", async () => {
  const { daemon, page } = await monitor({ viewport: { width: 360, height: 600 } });
  await badgeIs(page, "Live, paired");
  await page.evaluate(() => {
    const alarm = document.querySelector(".alarm");
    window.alarms = [];
    const note = () => window.alarms.push(alarm.textContent);
    new MutationObserver(note).observe(alarm, { childList: true, characterData: true, subtree: true });
  });
  for (let round = 0; round < 2; round++) {
    await page.evaluate(() => scrollTo(0, document.body.scrollHeight));
    await until(async () => (await daemon.sessions()).length === 0, "the monitor to leave");
    await page.evaluate(() => scrollTo(0, 0));
    await until(async () => (await daemon.sessions()).length === 2, "the monitor to come back");
    await badgeIs(page, "Live, paired");
  }
  const alarms = await page.evaluate(() => window.alarms);
  expect(alarms).toContain("Connecting…");
  expect(alarms.join()).not.toContain("no video");
  expect(page.errors).toEqual([]);
});

test("shortcuts work after each kind of control has been used, and type into none", async () => {
  const { daemon, page } = await monitor({ viewport: { width: 1280, height: 1500 } });
  const has = (wanted) => page.waitForURL((url) => Bun.deepMatch(wanted, Object.fromEntries(url.searchParams)));
  const shift = page.getByRole("spinbutton", { name: "Shift", exact: true });
  await shift.selectText();
  await page.keyboard.type("1.5\n4");
  await has({ shift: "1.5", view: "anaglyph" });
  await shift.click();
  await page.keyboard.type("g]");
  await has({ shift: "1.6", grid: "5" });
  expect(await shift.inputValue()).toBe("1.6");

  await page.getByLabel("Flip left").focus();
  await page.keyboard.press("ArrowDown");
  await page.keyboard.type("5s");
  await has({ flip_left: "horizontal", view: "difference", swap: "1" });

  await page.getByRole("slider", { name: "Zoom slider" }).click();
  const zoom = await page.getByRole("spinbutton", { name: "Zoom" }).inputValue();
  await page.keyboard.press("ArrowRight");
  await page.waitForURL(/[?&]x=/);
  await has({ zoom });

  await page.getByLabel("Controls of left").getByRole("spinbutton").selectText();
  await page.keyboard.type("900\n6");
  await has({ view: "blend" });
  const bitrate = async () => (await daemon.admin("GET", "/api/v1/streams/left/controls")).body.controls[0].value;
  await until(async () => (await bitrate()) === 900, "the bitrate");
  await page.getByLabel("Name of the next recording").pressSequentially("scene 1");
  expect(await page.getByLabel("Name of the next recording").inputValue()).toBe("scene 1");
  await has({ view: "blend", swap: "1" });
});

test("on a phone in the light theme, full screen has a readable bar with the views and the way out", async () => {
  const { page } = await monitor({ ...PHONE, viewport: { width: 360, height: 740 } });
  await badgeIs(page, "Live, paired");
  await page.getByRole("button", { name: "Show the pair full screen" }).tap();
  const wayOut = page.getByRole("button", { name: "Exit full screen" });
  await wayOut.waitFor();
  for (const view of await page.getByRole("group", { name: "View" }).getByRole("button").all()) {
    expect(await isInWindow(page, view)).toBe(true);
    await view.tap();
    expect(await view.getAttribute("aria-pressed")).toBe("true");
  }
  const channels = (selector, property) =>
    page.$eval(
      selector,
      (element, name) =>
        getComputedStyle(element)
          [name].match(/[\d.]+/g)
          .map(Number),
      property,
    );
  for (const text of [".skew", ".caption button"])
    expect(Math.min(...(await channels(text, "color")))).toBeGreaterThan(140);
  const [red, green, blue, opacity] = await channels(".bar", "backgroundColor");
  expect(Math.max(red, green, blue) * opacity + 255 * (1 - opacity)).toBeLessThan(70);

  for (const state of ["hidden", "visible"]) {
    // Two taps in quick succession would leave full screen.
    await Bun.sleep(600);
    await page.locator(".stage canvas").tap();
    await wayOut.waitFor({ state });
  }
  await wayOut.tap();
  await page.waitForFunction(() => !document.fullscreenElement);
});

test.each([
  [844, 390],
  [667, 331],
])("on a phone held sideways at %d by %d, the picture and Shift are on the screen together", async (width, height) => {
  const { page } = await monitor({ ...PHONE, viewport: { width, height } });
  await badgeIs(page, "Live, paired");
  const canvas = page.locator(".stage canvas");
  for (const part of [canvas, page.getByRole("slider", { name: "Shift slider" }), page.locator(".views")]) {
    expect(await isInWindow(page, part)).toBe(true);
  }
  expect((await canvas.boundingBox()).height).toBeGreaterThan(height / 2);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
});
