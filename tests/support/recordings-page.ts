/** The Recordings tab, as an operator works it. */
import { writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { afterTest, temporaryFolder } from "./cleanup";
import { shownByFfmpeg } from "./numbers";
import { until } from "./processes";
import { numberIn } from "./stereo";

export const button = (page, name) => page.getByRole("button", { name, exact: true });

/** Waits until no seek is under way. */
export const settled = (page) => page.locator('.transport[aria-busy="false"]').waitFor();

/** What the player's first video has and does. Its time is a capture time. */
export function videoOf(page) {
  return page
    .locator(".stage video")
    .first()
    .evaluate((video) => ({
      time: 1000 * video.currentTime,
      width: video.videoWidth,
      audioBytes: video.webkitAudioDecodedByteCount,
      rate: video.playbackRate,
      muted: video.muted,
      paused: video.paused,
      isFull: document.fullscreenElement?.contains(video) ?? false,
    }));
}

export async function playsUntil(page, condition) {
  let latest;
  const look = async () => {
    latest = await videoOf(page);
    return condition(latest) && latest;
  };
  return until(look, () => `${condition}: ${JSON.stringify(latest)} ${page.errors}`, 40_000);
}

/** The number that a rig has drawn into the frame which the player's video shows. */
export async function shownNumber(page) {
  await settled(page);
  const path = join(temporaryFolder(), "frame.png");
  const png = await page.locator(".stage video").evaluate((video) => {
    const canvas = Object.assign(document.createElement("canvas"), {
      width: video.videoWidth,
      height: video.videoHeight,
    });
    canvas.getContext("2d").drawImage(video, 0, 0);
    return canvas.toDataURL();
  });
  writeFileSync(path, Buffer.from(png.split(",")[1], "base64"));
  return numberIn((await shownByFfmpeg(path))[0].shot);
}

/** A way to the daemon that can be cut, with every connection on it. */
export async function startCable({ port }) {
  const sockets = new Set();
  const cable = { isCut: false };
  const server = createServer((near) => {
    if (cable.isCut) return near.destroy();
    const far = connect(port, "127.0.0.1");
    for (const [one, other] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(one);
      one
        .on("error", () => undefined)
        .on("close", () => sockets.delete(one) && other.end())
        .pipe(other);
    }
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const cut = () => {
    cable.isCut = true;
    for (const socket of sockets) socket.destroy();
  };
  afterTest(() => server.close() && cut());
  return Object.assign(cable, { url: `http://127.0.0.1:${server.address().port}`, cut });
}
