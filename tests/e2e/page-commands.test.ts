import { expect, test } from "bun:test";
import { openPage, startBrowser } from "../support/browser";
import { afterTest } from "../support/cleanup";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { PIPELINES } from "../support/players";
import { childrenOf, start, until } from "../support/processes";

const NO_SCREEN = { SDL_VIDEODRIVER: "dummy", SDL_AUDIODRIVER: "dummy" };
const SHOWN = "fakesink name=shown silent=false";

/** The page's lines by title, with the token filled in. The page is closed by then. */
async function commandsAt(url) {
  const browser = await startBrowser();
  const page = await openPage(browser, `${url}/?tab=device&token=open-sesame`);
  await page.getByText("Watch in a player").click();
  await page
    .locator("pre", { hasText: /^(application.x-rtp|video.mpegts)/ })
    .nth(0)
    .waitFor({ state: "attached" });
  const rows = await page
    .locator(".command")
    .evaluateAll((all) => all.map(({ children }) => [children[0].textContent, children[1].textContent]));
  await browser.close();
  return Object.fromEntries(rows.map(([title, line]) => [title, line.replaceAll("TOKEN", "open-sesame")]));
}

/** Runs a line in a shell, with its player made to print each frame. */
function paste(line) {
  const telling = line
    .replace("ffplay ", "ffplay -vf showinfo -af ashowinfo ")
    .replace("gst-launch-1.0 ", "gst-launch-1.0 -v ")
    .replace(/auto(video|audio)sink/, SHOWN)
    .replace("playbin ", `playbin video-sink='${SHOWN}' `);
  const shell = start(["bash", "-c", `${telling}; :`], { env: NO_SCREEN, detached: true });
  afterTest(() => shell.child.exitCode === null && process.kill(-shell.pid, "SIGKILL"));
  const frames = () => (shell.stdout + shell.stderr).split(/last-message = chain|\] n: *\d+ /).length - 1;
  return Object.assign(shell, {
    shows(wanted, timeout) {
      const target = frames() + wanted;
      return until(
        () => frames() >= target,
        () => `frames from ${line}: ${shell.stderr.slice(-600)}`,
        timeout,
      );
    },
  });
}

test("the RTSP lines show a picture long before the next key frame, with little buffering", async () => {
  const pipeline = LIVE_H264.replace("key-int-max=300", "key-int-max=3000");
  const daemon = await startDaemon({ main: { pipeline }, api: { view_token: "open-sesame" } });
  const commands = await commandsAt(daemon.url);
  await paste(commands.ffplay).shows(10);
  const playbin = paste(commands.GStreamer);
  await playbin.shows(10);
  expect(playbin.stdout).toContain("rtpjitterbuffer0: latency = 50");
});

test.each([
  ["H.264", "localhost", "gst-launch"],
  ["Opus", "[::1]", "native"],
  ["bare MPEG-TS", "127.0.0.1", "native"],
])(
  "without RTSP, the lines play %s from %s past the keepalive, and end with the player",
  async (name, host, engine) => {
    const daemon = await startDaemon({
      main: { pipeline: PIPELINES[name], keepalive: 1, engine },
      api: { view_token: "open-sesame" },
      rtsp: { enabled: false },
    });
    const commands = await commandsAt(`http://${host}:${daemon.port}`);
    for (const line of [commands.ffplay, commands.GStreamer]) {
      const shell = paste(line);
      await shell.shows(name === "Opus" ? 170 : 100);
      process.kill(Math.max(...childrenOf(shell.pid)), "SIGKILL");
      await shell.exited;
      await until(async () => !(await hasUdpViewer(daemon)), "its end");
    }
  },
);

async function hasUdpViewer(daemon) {
  const { body } = await daemon.get("/api/v1/sessions?token=open-sesame");
  return body.sessions.some(({ protocol }) => protocol === "udp");
}
