import { expect, test } from "bun:test";
import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stablePath } from "../../../../src/worker/jobs/cameras";
import { temporaryFolder } from "../../../support/cleanup";

test("a camera goes by its serial number, else by its socket, else by its number", () => {
  const dev = realpathSync(temporaryFolder());
  const folders = ["by-id", "by-path", "absent"].map((name) => join(dev, name));
  for (const folder of folders.slice(0, 2)) mkdirSync(folder);
  for (const name of ["video0", "video1", "video2"]) writeFileSync(join(dev, name), "");
  const links = { "by-id/gone": "video9", "by-id/usb-A": "video0", "by-path/p1": "video0", "by-path/p2": "video1" };
  for (const [link, device] of Object.entries(links)) symlinkSync(`../${device}`, join(dev, link));
  const paths = ["video0", "video1", "video2"].map((name) => stablePath(join(dev, name), folders));
  expect(paths).toEqual(["by-id/usb-A", "by-path/p2", "video2"].map((path) => join(dev, path)));
});
