import { expect, test } from "bun:test";
import { framesDecode, mp4Plays, openPage, openTab, setHidden, startBrowser } from "../support/browser";
import { afterTest } from "../support/cleanup";
import { LIVE_H264, startDaemon } from "../support/daemon";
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

/** Another site, whose page frames the addresses in its query. */
function site() {
  const frames = (url) => new URL(url).searchParams.getAll("src").map((src) => `<iframe src="${src}"></iframe>`);
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch: ({ url }) => new Response(frames(url).join(""), { headers: { "Content-Type": "text/html" } }),
  });
  afterTest(() => server.stop(true));
  const { origin } = server.url;
  return { origin, framing: (...sources) => `${origin}/?${new URLSearchParams(sources.map((src) => ["src", src]))}` };
}

test("only an embed page can be framed, only by a listed origin, and it holds nothing but the picture", async () => {
  const listed = site();
  const daemon = await startDaemon({ api: { allow_origins: listed.origin } });
  const embed = `${daemon.url}/?stream=stream&embed=1`;
  // More than the connections that a browser gives one host.
  const page = await openPage(await startBrowser(), listed.framing(...Array(7).fill(embed)));
  for (const frame of page.frames().slice(1)) await frame.getByText("Live", { exact: true }).waitFor();
  const [, frame] = page.frames();
  expect(await frame.locator("header:visible, .card:visible").count()).toBe(0);
  expect(await frame.locator("figure").boundingBox()).toMatchObject({ width: 300, height: 150 });
  expect(page.errors).toEqual([]);

  for (const url of [listed.framing(`${daemon.url}/?stream=stream`), site().framing(embed)]) {
    page.errors = [];
    await page.goto(url);
    await until(() => page.errors.some((error) => error.includes("frame-ancestors")), "the browser's refusal");
    expect(await page.frames()[1].locator("figure").count()).toBe(0);
  }
});
