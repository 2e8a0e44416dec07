/**
 * Chromium on a screen whose pixels are read. Its own `expectedDisplayTime` will not do for comparing servers: it
 * includes the wait for the screen for some streams, and not for others.
 */
import { openPage, startBrowser } from "../tests/support/browser";
import { temporaryFolder } from "../tests/support/cleanup";
import { clockProgram } from "../tests/support/clock";
import { start, until } from "../tests/support/processes";
import { chromiumPathOn } from "../tests/support/whep-viewer";
import { readClock } from "./clock";

export async function screenOn(host) {
  const folder = temporaryFolder();
  const flags = `-noreset -displayfd 1 -nolisten tcp -nolisten unix -nocursor -screen 0 640x360x24 -fbdir ${folder}`;
  const server = start(host.inside(["Xvfb", ...flags.split(" ")]));
  const display = await until(() => server.stdout.trim(), "Xvfb");
  const options = {
    executablePath: chromiumPathOn(host),
    headless: false,
    env: { ...process.env, DISPLAY: `:${display}` },
  };
  const page = await openPage(await startBrowser(options), "about:blank", { viewport: null });
  const session = await page.context().newCDPSession(page);
  const { windowId } = await session.send("Browser.getWindowForTarget");
  for (const bounds of [{ left: 0, top: 0, width: 640, height: 360 }, { windowState: "fullscreen" }]) {
    await session.send("Browser.setWindowBounds", { windowId, bounds });
  }
  const eye = start([await clockProgram(), "watch", `${folder}/Xvfb_screen0`]);
  return { page, read: (durationMs) => readClock(eye, durationMs) };
}
