import { chromium } from "playwright-core";
import { afterTest } from "./cleanup";
import { until } from "./processes";

/** None of them lets Chromium call out by itself. */
const FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];

const TELLING = ["codecId", "packetsReceived", "framesDecoded", "keyFramesDecoded", "pliCount"];

export async function startBrowser(options = {}, flags = []) {
  const executablePath = Bun.which("chromium") ?? Bun.which("chromium-browser");
  if (!executablePath) throw new Error("Chromium is not installed");
  const browser = await chromium.launch({ executablePath, args: [...FLAGS, ...flags], ...options });
  afterTest(() => browser.close());
  return browser;
}

/** Opens a page. `page.errors` collects what its console complains of, and `page.peers` is there for its statistics. */
export async function openPage(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
  page.setDefaultTimeout(20_000);
  page.errors = [];
  page.on("console", (message) => {
    if (message.type() === "error") page.errors.push(message.text());
  });
  page.on("pageerror", (error) => page.errors.push(String(error)));
  await page.addInitScript(() => {
    window.peers = [];
    window.RTCPeerConnection = class extends RTCPeerConnection {
      constructor(configuration) {
        super(configuration);
        window.peers.push(this);
      }
    };
  });
  await page.goto(url);
  return page;
}

/** What the page's open connections have received of one kind, as the browser counts it. */
export function inbound(page, kind = "video") {
  return page.evaluate(async (wanted) => {
    const open = window.peers.filter((peer) => peer.connectionState === "connected");
    const reports = await Promise.all(open.map((peer) => peer.getStats()));
    return reports
      .flatMap((report) => [...report.values()])
      .filter((s) => s.type === "inbound-rtp" && s.kind === wanted);
  }, kind);
}

/** Waits until each of `videos` videos has decoded further frames. */
export async function framesDecode(page, { frames = 10, videos = 1 } = {}) {
  const before = new Map((await inbound(page)).map(({ ssrc, framesDecoded }) => [ssrc, framesDecoded]));
  let latest = [];
  return until(
    async () => {
      latest = await inbound(page);
      const moving = latest.filter(({ ssrc, framesDecoded }) => framesDecoded >= (before.get(ssrc) ?? 0) + frames);
      return moving.length === videos && moving;
    },
    () => `decoded frames: ${JSON.stringify(latest, TELLING)} ${page.errors}`,
    30_000,
  );
}

/** What the page's first video element has and does. `lag` is how far it is behind what it has received. */
export function playback(page) {
  return page
    .locator("video")
    .first()
    .evaluate((video) => {
      const { buffered, currentTime } = video;
      const end = buffered.length > 0 ? buffered.end(buffered.length - 1) : Number.NaN;
      return {
        isMp4: video.srcObject === null && video.src !== "",
        frames: video.getVideoPlaybackQuality().totalVideoFrames,
        audioBytes: video.webkitAudioDecodedByteCount,
        height: video.videoHeight,
        start: buffered.length > 0 ? buffered.start(0) : Number.NaN,
        lag: end - currentTime,
      };
    });
}

/** Waits until that element has decoded further frames of an MP4, and `also` holds of it. */
export async function mp4Plays(page, also = () => true) {
  let least = Infinity;
  let latest;
  return until(
    async () => {
      latest = await playback(page);
      // The count starts again with each source.
      least = Math.min(least, latest.frames);
      return latest.isMp4 && latest.frames >= least + 15 && also(latest) && latest;
    },
    () => `an MP4 to play: ${JSON.stringify(latest)} ${page.errors}`,
    40_000,
  );
}

export function openTab(page, name) {
  return page.getByRole("navigation").getByRole("link", { name }).click();
}

/** Another site. Its page is the HTML in the query of the address that `showing` gives. */
export function startSite() {
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch: ({ url }) =>
      new Response(new URL(url).searchParams.get("html"), { headers: { "Content-Type": "text/html" } }),
  });
  afterTest(() => server.stop(true));
  const { origin } = server.url;
  const showing = (html) => `${origin}/?${new URLSearchParams({ html })}`;
  return {
    origin,
    showing,
    framing: (...sources) => showing(sources.map((src) => `<iframe src="${src}"></iframe>`).join("")),
  };
}

/** A headless browser has no tab that is hidden. */
export function setHidden(page, isHidden) {
  return page.evaluate((value) => {
    Object.defineProperty(document, "hidden", { value, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
  }, isHidden);
}
