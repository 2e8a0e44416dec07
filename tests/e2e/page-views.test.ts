import { expect, test } from "bun:test";
import { framesDecode, mp4Plays, openPage, openTab, setHidden, startBrowser, startSite } from "../support/browser";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { PIPELINES } from "../support/players";
import { until } from "../support/processes";

const TWO = {
  "stream.left": { pipeline: LIVE_H264 },
  "stream.right": { pipeline: LIVE_H264 },
  "rendition.low": { height: 120, streams: "left" },
};

async function pulls(daemon, wanted) {
  let seen;
  await until(
    async () => {
      const all = (await daemon.sessions()).map(({ stream, rendition }) => `${stream}/${rendition}`);
      seen = all.sort().join(" ");
      return seen === wanted;
    },
    () => `"${wanted}" and not "${seen}"`,
  );
}

test("the quality menu changes the video and the commands, and is there only for a stream with renditions", async () => {
  const daemon = await startDaemon(TWO);
  const page = await openPage(await startBrowser(), daemon.url);
  await framesDecode(page, { videos: 2 });
  expect(await page.getByRole("combobox", { name: /^Quality/ }).count()).toBe(1);
  await page.getByText("low: 120p · not running").waitFor({ state: "attached" });
  const menu = page.getByLabel("Quality of left");
  expect(await menu.inputValue()).toBe("auto");
  await menu.selectOption("low");
  await pulls(daemon, "left/low right/main");
  await page.waitForFunction(() => document.querySelector("video").videoHeight === 120);
  await openTab(page, "Device");
  await page.getByText(/low: H264 · 160×120 · .* 1 viewer/).waitFor();
  await page.getByRole("cell", { name: "low", exact: true }).waitFor();
  const commands = await page.getByLabel("Stream left").locator("code").allTextContents();
  expect(commands).toContain(`rtsp://127.0.0.1:${daemon.rtspPort}/left/low`);
  for (const command of commands) expect(command).toMatch(/\/left\/low|rendition[= ]low/);
  expect(page.errors).toEqual([]);

  await openTab(page, "Watch");
  await daemon.reload({ ...TWO, "rendition.low": { height: 120, streams: "right" } });
  await menu.waitFor({ state: "hidden" });
  await pulls(daemon, "left/main right/main");
});

test("the chosen quality outlasts a reload and the way to that stream alone", async () => {
  const daemon = await startDaemon(TWO);
  const page = await openPage(await startBrowser(), daemon.url);
  const menu = page.getByLabel("Quality of left");
  await menu.selectOption("low");
  await page.waitForURL(/rendition\.left=low/);
  await page.reload();
  await pulls(daemon, "left/low right/main");
  expect(await menu.inputValue()).toBe("low");
  await page.getByRole("link", { name: "left" }).click();
  await pulls(daemon, "left/low");
  await menu.selectOption("main");
  await page.waitForURL(/rendition=main/);
  await page.reload();
  await pulls(daemon, "left/main");
  expect(await menu.inputValue()).toBe("main");
});

test("the Device tab has a picture's audio button and quality menu, also on a phone", async () => {
  const daemon = await startDaemon({
    main: { pipeline: PIPELINES["audio with video"] },
    "rendition.low": { height: 120 },
  });
  const page = await openPage(await startBrowser(), daemon.url, { viewport: { width: 360, height: 740 } });
  const isMuted = () => page.$eval("video", ({ muted }) => muted);
  await page.getByRole("button", { name: "Audio of stream" }).click();
  expect(await isMuted()).toBe(false);
  await openTab(page, "Device");
  await page.getByRole("button", { name: "Audio of stream" }).click();
  expect(await isMuted()).toBe(true);
  await page.getByLabel("Quality of stream").selectOption("low");
  await pulls(daemon, "stream/low");
});

test("in full screen, both × and the button that says so lead out of it, and the stream plays on", async () => {
  const daemon = await startDaemon();
  const page = await openPage(await startBrowser(), daemon.url);
  await framesDecode(page);
  const [{ id }] = await daemon.sessions();
  for (const wayOut of ["×", "Exit full screen"]) {
    await page.getByRole("button", { name: "Show stream full screen" }).click();
    await page.getByText("Exit full screen").waitFor();
    await page.getByText(wayOut).click();
    await page.waitForFunction(() => !document.fullscreenElement);
    await framesDecode(page);
  }
  expect(await daemon.sessions()).toMatchObject([{ id }]);
});

test("?stream= shows one stream and starts no other, and says what there is in the place of a wrong name", async () => {
  const daemon = await startDaemon({ ...TWO, webrtc: { enabled: false } });
  const page = await openPage(await startBrowser(), `${daemon.url}/?stream=left&rendition=low`);
  expect(await mp4Plays(page)).toMatchObject({ height: 120 });
  expect([await page.locator("figure").count(), (await daemon.stream(1)).state]).toEqual([1, "idle"]);
  await page.goto(`${daemon.url}/?stream=<b>up</b>`);
  await page.getByText("There is no stream “<b>up</b>”. This device has: left, right.").waitFor();
  await page.goto(`${daemon.url}/?stream=right&rendition=low&embed=1`);
  await page.getByText("The stream “right” has no rendition “low”. It has: auto, main.").waitFor();
  await pulls(daemon, "");
});

test("a stream that is off screen, closed or in a hidden tab is not pulled", async () => {
  const daemon = await startDaemon(TWO);
  const page = await openPage(await startBrowser(), daemon.url, { viewport: { width: 360, height: 240 } });
  await framesDecode(page);
  expect((await daemon.stream(1)).state).toBe("idle");
  await page.evaluate(() => scrollTo(0, document.querySelectorAll("figure")[1].offsetTop));
  await pulls(daemon, "right/main");
  await page.getByRole("button", { name: "Close right" }).press("Enter");
  await pulls(daemon, "");
  await page.getByText("Closed.").waitFor();
  await page.getByRole("button", { name: "Watch right" }).press("Enter");
  await pulls(daemon, "right/main");

  await setHidden(page, true);
  await pulls(daemon, "");
  await setHidden(page, false);
  await framesDecode(page);
  expect(page.errors).toEqual([]);
});

test("only an embed page can be framed, only by a listed origin, and it holds nothing but the picture", async () => {
  const listed = startSite();
  const daemon = await startDaemon({ api: { allow_origins: listed.origin } });
  const embed = `${daemon.url}/?stream=stream&embed=1`;
  // More than the connections that a browser gives one host.
  const page = await openPage(await startBrowser(), listed.framing(...Array(7).fill(embed)));
  for (const frame of page.frames().slice(1)) await frame.getByText("Live", { exact: true }).waitFor();
  const [, frame] = page.frames();
  expect(await frame.locator("header:visible, .card:visible").count()).toBe(0);
  expect(await frame.locator("figure").boundingBox()).toMatchObject({ width: 300, height: 150 });
  expect(page.errors).toEqual([]);

  for (const url of [listed.framing(`${daemon.url}/?stream=stream`), startSite().framing(embed)]) {
    page.errors = [];
    await page.goto(url);
    await until(() => page.errors.some((error) => error.includes("frame-ancestors")), "the browser's refusal");
    expect(await page.frames()[1].locator("figure").count()).toBe(0);
  }
});
