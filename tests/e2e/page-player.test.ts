import { expect, test } from "bun:test";
import { framesDecode, mp4Plays, openPage, startBrowser, startSite } from "../support/browser";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { openFirefox } from "../support/firefox";
import { PIPELINES } from "../support/players";
import { until } from "../support/processes";

const TRANSPORTS = [
  ["webrtc", {}],
  ["mp4", { webrtc: { enabled: false } }],
];

/** A page on another origin with a player, whose latest events are in `window.latest`. */
async function embed(sections, attributes, options) {
  const site = startSite();
  const daemon = await startDaemon({ ...sections, api: { allow_origins: site.origin, ...sections.api } });
  const html = `<!doctype html><ros3d-player ${attributes}></ros3d-player>
    <script>
      var player = document.querySelector("ros3d-player"), latest = {};
      for (const type of ["state", "frame"]) player.addEventListener(type, ({ detail }) => (latest[type] = detail));
    </script>
    <script type="module" src="${daemon.url}/player.js"></script>`;
  return { daemon, page: await openPage(await startBrowser(), site.showing(html), options) };
}

function reports(page, wanted) {
  let seen;
  const look = async () => {
    seen = await page.evaluate(() => window.latest.state);
    return seen && Bun.deepMatch(wanted, seen) && seen;
  };
  return until(look, () => `${JSON.stringify(wanted)} and not ${JSON.stringify(seen)} ${page.errors}`, 30_000);
}

const set = (page, properties) => page.evaluate((given) => void Object.assign(window.player, given), properties);

test.each(TRANSPORTS)(
  "on another origin it plays over %s, and tells its state and its frames",
  async (transport, more) => {
    const sections = { "rendition.low": { height: 120 }, api: { view_token: "a&b" }, ...more };
    const { daemon, page } = await embed(sections, 'token="a&amp;b"');
    await reports(page, { state: "live", transport });
    expect(await page.locator("ros3d-player").boundingBox()).toMatchObject({ width: 1264, height: 948 });
    // A browser's clock may be further off than a WebRTC timestamp reaches.
    await page.addInitScript(() => {
      const { now } = Date;
      Date.now = () => now() + 9 * 3600_000;
    });
    await page.reload();
    await reports(page, { state: "live", transport });
    await page.waitForFunction(() => window.latest.frame && (window.latest.state.age_ms ?? Infinity) < 1500);
    const { frame, state } = await page.evaluate(() => window.latest);
    expect(frame).toEqual({ capture_time: expect.stringMatching(/^\d{4}-.*\.\d{3}Z$/), data: {} });
    expect(Date.now() - Date.parse(frame.capture_time)).toBeWithin(-1000, 3000);
    expect(state.age_ms).toBeWithin(1, 1500);

    await set(page, { rendition: "low" });
    await page.waitForFunction(() => window.player.querySelector("video").videoHeight === 120);
    await reports(page, { state: "live" });
    process.kill(daemon.workers()[0], "SIGSTOP");
    await reports(page, { state: "frozen", transport });
    await page.waitForFunction(() => window.latest.state.age_ms > 1500);
    process.kill(daemon.workers()[0], "SIGCONT");
    await reports(page, { state: "live" });
    await page.evaluate(() => window.player.remove());
    await until(async () => (await daemon.sessions()).length === 0, "its session to end");
    expect(page.errors).toEqual([]);
  },
);

test("it says what is wrong with its attributes, and plays once they are right", async () => {
  const streams = {
    "stream.front": { pipeline: LIVE_H264 },
    "stream.jpeg": { pipeline: PIPELINES.JPEG, transcode: "off" },
  };
  const { daemon, page } = await embed({ ...streams, api: { view_token: "right" } }, 'stream="rear" token="wrong"');
  await reports(page, { state: "failed", code: "unauthorized", transport: null, age_ms: null });
  await set(page, { token: "right" });
  await reports(page, { state: "failed", code: "not_found" });
  await page.getByText("There is no stream “rear”. This device has: front, jpeg.").waitFor();
  await set(page, { stream: "front", delay: "soon" });
  await reports(page, { code: "bad_request", message: "delay must be auto or lowest" });
  await set(page, { delay: "lowest", device: "camera:9918" });
  await reports(page, { code: "bad_request", message: "device must be like http://HOST:9918" });
  await page.evaluate((url) => window.player.setAttribute("device", url), daemon.url);
  await reports(page, { state: "live", transport: "webrtc" });
  await set(page, { stream: "jpeg" });
  await reports(page, { state: "snapshots", transport: "snapshots" });

  const unlisted = await startDaemon();
  await set(page, { device: unlisted.url });
  expect((await reports(page, { code: "unreachable" })).message).toContain("allow_origins lacks http://127.0.0.1:");
  await until(async () => (await daemon.sessions()).length === 0, "its session to end");
});

test("an embed page posts its state to the page that frames it, also when it has no stream to play", async () => {
  const site = startSite();
  const daemon = await startDaemon({ api: { allow_origins: site.origin } });
  const framing = (stream) =>
    site.showing(`<script>var latest = {}; onmessage = ({ data, origin }) => (latest.state = { ...data, origin });</script>
      <iframe src="${daemon.url}/?stream=${stream}&embed=1"></iframe>`);
  const page = await openPage(await startBrowser(), framing("none"));
  await reports(page, { type: "state", stream: "none", state: "failed", code: "not_found" });
  await page.goto(framing("stream"));
  await reports(page, { type: "state", origin: daemon.url, stream: "stream", state: "live", transport: "webrtc" });
  daemon.kill("SIGTERM");
  await reports(page, { state: "failed", code: "unreachable" });
});

test("an embedded stereo monitor posts the state of each eye", async () => {
  const site = startSite();
  const eye = { pipeline: LIVE_H264 };
  const daemon = await startDaemon({ "stream.left": eye, "stream.right": eye, api: { allow_origins: site.origin } });
  const html = `<script>var posts = []; onmessage = ({ data }) => posts.push(data.stream + " " + data.state);</script>
    <iframe src="${daemon.url}/?view=anaglyph&embed=1"></iframe>`;
  const page = await openPage(await startBrowser(), site.showing(html));
  await page.waitForFunction(() => window.posts.includes("left live") && window.posts.includes("right live"));
  await page.evaluate(() => window.posts.splice(0));
  await page.waitForFunction(() => window.posts.length >= 6);
  const posts = await page.evaluate(() => window.posts);
  expect(posts).toEqual(expect.arrayContaining(["left live", "right live"]));
  expect(posts.join()).not.toContain("idle");
});

test.each(TRANSPORTS)(
  "a paused video over %s says so, and a click or the browser's own control resumes it",
  async (transport, sections) => {
    const daemon = await startDaemon(sections);
    const page = await openPage(await startBrowser(), daemon.url);
    const plays = async () => {
      await page.getByText("Live", { exact: true }).waitFor();
      await (transport === "mp4" ? mp4Plays(page, ({ lag }) => lag < 0.6) : framesDecode(page));
    };
    await plays();
    for (const resume of [
      () => page.locator("figure").click({ position: { x: 30, y: 30 } }),
      () => page.$eval("video", (video) => void video.play().catch(() => undefined)),
    ]) {
      await page.$eval("video", (video) => video.pause());
      await until(async () => (await daemon.sessions()).length === 0, "its session to end");
      await Bun.sleep(1000);
      expect(await page.locator("figure .badge").textContent()).toBe("Paused");
      await resume();
      await plays();
    }
    expect(page.errors).toEqual([]);
  },
);

test.each([
  ["webrtc", { main: { pipeline: PIPELINES.VP8 } }, ""],
  ["mp4", { webrtc: { enabled: false } }, ""],
  ["webrtc", { "stream.left": { pipeline: PIPELINES.VP8 }, "stream.right": { pipeline: PIPELINES.VP8 } }, "?view=left"],
])(
  "Firefox with autoplay blocked asks for a click, and then plays over %s (%#)",
  async (protocol, sections, query) => {
    const daemon = await startDaemon(sections);
    const tab = await openFirefox(`${daemon.url}/${query}`, { preferences: { "media.autoplay.default": 5 } });
    const look = () =>
      tab.evaluate(() => {
        const root = document.querySelector(".stage") ?? document.querySelector("ros3d-player")?.shadowRoot;
        const { x, y, width, height } = root?.querySelector("button")?.getBoundingClientRect() ?? {};
        const button = width && [x + width / 2, y + height / 2].map(Math.round);
        return { button, text: `${root?.textContent} ${document.body.textContent}` };
      });
    await until(async () => (await look()).button, "the button", 45_000);
    // Longer than WebRTC is given for its first frame.
    await Bun.sleep(7000);
    const { button, text } = await look();
    expect(text).toContain("This browser does not start video by itself.");
    expect(text).not.toMatch(/UDP port|Frozen|Snapshots|Live/);
    expect(await daemon.sessions()).toEqual([]);
    await tab.click(...button);
    await until(async () => (await look()).text.includes("Live"), "the video", 30_000);
    expect((await daemon.sessions())[0]).toMatchObject({ protocol });
  },
  120_000,
);

test("in WebKit, an MP4 that is behind jumps to live and keeps its rate", async () => {
  const daemon = await startDaemon({ webrtc: { enabled: false } });
  const page = await openPage(await startBrowser(), "about:blank");
  await page.addInitScript(() => {
    Object.defineProperty(navigator, "vendor", { value: "Apple Computer, Inc." });
    window.rates = [];
    addEventListener("ratechange", ({ target }) => window.rates.push(target.playbackRate), { capture: true });
  });
  await page.goto(daemon.url);
  await mp4Plays(page, ({ frames }) => frames > 45);
  // Less than the second at which every browser jumps.
  await page.$eval("video", (video) => Object.assign(video, { currentTime: video.buffered.end(0) - 0.9 }));
  await mp4Plays(page, ({ lag }) => lag < 0.5);
  expect(await page.evaluate(() => window.rates)).toEqual([]);
});

test("after stalls an MP4 stays further back, but not with delay=lowest", async () => {
  const daemon = await startDaemon({ webrtc: { enabled: false } });
  const page = await openPage(await startBrowser(), "about:blank");
  const lagAfterStalls = async (query, most) => {
    await page.goto(`${daemon.url}/${query}`);
    await mp4Plays(page, ({ frames }) => frames > 45);
    await page.$eval("video", (video) => {
      for (let stall = 0; stall < 40; stall++) video.dispatchEvent(new Event("waiting"));
      video.currentTime = video.buffered.end(0) - 1;
    });
    const { frames } = await mp4Plays(page);
    return (await mp4Plays(page, (now) => now.frames > frames + 120 && now.lag < most)).lag;
  };
  expect(await lagAfterStalls("", Infinity)).toBeGreaterThan(0.8);
  // A browser that waits for the CPU falls behind for a moment. With the margin of those stalls it would stay there for minutes.
  expect(await lagAfterStalls("?delay=lowest", 0.5)).toBeLessThan(0.5);
});

test("it has the video's shape in a page with no doctype, and no old age when it goes live again", async () => {
  const site = startSite();
  const daemon = await startDaemon({ api: { allow_origins: site.origin } });
  const html = `<div style="width:480px"><ros3d-player></ros3d-player></div>
    <script>
      var player = document.querySelector("ros3d-player"), latest = {}, ages = [];
      player.addEventListener("state", ({ detail }) => (latest.state = detail).state === "live" && ages.push(detail.age_ms));
    </script>
    <script type="module" src="${daemon.url}/player.js"></script>`;
  const page = await openPage(await startBrowser(), site.showing(html));
  await reports(page, { state: "live" });
  expect(await page.evaluate(() => document.compatMode)).toBe("BackCompat");
  expect(await page.locator("ros3d-player").boundingBox()).toMatchObject({ width: 480, height: 360 });

  await page.waitForFunction(() => window.ages.at(-1) !== null);
  await page.evaluate(() => document.querySelector("video").pause());
  await reports(page, { state: "paused" });
  await page.evaluate(() =>
    Object.assign(window, { ages: [] }).player.setAttribute("style", "width:172px;height:96px"),
  );
  const message = page.getByRole("status");
  await message.evaluate((element) => (element.textContent = "An operator has dropped this viewer."));
  expect(await message.evaluate(({ scrollHeight, clientHeight }) => scrollHeight - clientHeight)).toBe(0);
  await page.getByRole("button").click();
  await reports(page, { state: "live" });
  expect(await page.evaluate(() => window.ages[0])).toBeNull();
}, 90_000);
