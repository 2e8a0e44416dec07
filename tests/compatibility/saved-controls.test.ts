/** saved-controls-1 has a file of version 1, with a value of each type. It is never edited. */
import { expect, test } from "bun:test";
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { LIVE_H264, SMALL, startDaemon, X264 } from "../support/daemon";
import { freePort } from "../support/network";

const SAMPLE = join(import.meta.dir, "saved-controls-1/saved-controls-9918.json");

test("saved controls of version 1 are in force, and their file is left as it is", async () => {
  const [folder, port] = [temporaryFolder(), freePort()];
  const file = join(folder, `saved-controls-${port}.json`);
  copyFileSync(SAMPLE, file);
  const left = {
    pipeline: `videotestsrc name=source is-live=true ! ${SMALL} ! videobalance name=balance ! videoscale ! capsfilter name=size caps=video/x-raw ! ${X264} ! rtph264pay`,
    controls: "encoder.bitrate, source.pattern, source.flip, balance.brightness, size.caps",
  };
  const config = { "stream.left": left, "stream.right": { pipeline: LIVE_H264 }, "rendition.low": { height: 60 } };
  const daemon = await startDaemon({ ...config, api: { port } }, { env: { STATE_DIRECTORY: folder } });
  const values = async (stream) =>
    (await daemon.get(`/api/v1/streams/${stream}/controls`)).body.controls.map(({ value }) => value);
  expect(await values("left")).toEqual([700, "snow", true, -0.25, "video/x-raw, width=(int)160, height=(int)120", 150]);
  expect((await values("right"))[0]).toBe(900);
  expect(daemon.stderr).not.toMatch(/warning|error/i);
  expect(readFileSync(file)).toEqual(readFileSync(SAMPLE));
});
