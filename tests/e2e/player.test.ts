import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { GstPlayer, outcomeOf } from "../../src/client/player";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { freePort } from "../support/network";
import { start } from "../support/processes";

const JPEG = "application/x-rtp, media=(string)video, clock-rate=(int)90000, encoding-name=(string)JPEG";

async function playing(caps, sink = "fakesink") {
  const port = freePort();
  const player = await GstPlayer.start({ kind: "udp", address: "127.0.0.1", port, roundTripMs: 0 }, [caps], sink);
  afterTest(() => player.stop());
  const sender = `videotestsrc is-live=true ! video/x-raw,format=I420 ! jpegenc ! rtpjpegpay pt=96 ! udpsink host=127.0.0.1 port=${port}`;
  start(["gst-launch-1.0", ...sender.split(" ")]);
  return player;
}

test("caps that look like a pipeline stay caps", async () => {
  const file = join(temporaryFolder(), "written");
  const player = await playing(`${JPEG}" ! filesink location=${file} fakesrc name="x`);
  await Promise.race([player.ended, player.firstFrame]);
  expect(existsSync(file)).toBe(false);
});

test("caps with quotes, spaces and escapes reach the decoder", async () => {
  const player = await playing(`${JPEG}, a-note=(string)"one\\ two\\,\\!\\="`);
  expect(await Promise.race([player.ended, player.firstFrame.then(() => "a frame")])).toBe("a frame");
});

test("a codec with no decoder is named, with the packages to install", async () => {
  const { ended } = await playing(`${JPEG.replace("JPEG", "X-UNHEARD-OF")}, payload=(int)96`);
  expect((await ended).reason).toMatch(/no decoder for X-UNHEARD-OF.*apt install/);
});

test("closing the window is no failure", () => {
  const output = "ERROR: from element /GstPipeline:pipeline0/GstXImageSink:ximagesink0: Output window was closed\n";
  expect(outcomeOf({ code: 1, signal: null, output }).is).toBe("finished");
});
