/** The device's disk. Run directly, it builds one unless it is there: that takes the network, which the test has not. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { GSTREAMER_PACKAGES } from "../../scripts/deb/package";

const SCRIPT = join(import.meta.dir, "build-image.sh");
const recipe = Bun.CryptoHasher.hash("sha256", readFileSync(SCRIPT, "utf8") + GSTREAMER_PACKAGES, "hex");

/** Named after its recipe, so that a change makes a new one. It has what the package depends on, and no more of GStreamer. */
export const IMAGE = join(import.meta.dir, "../../.tools", `device-${recipe.slice(0, 12)}`);

if (import.meta.main) {
  if (process.arch !== "x64" || process.getuid?.() !== 0) {
    console.error("The device test needs root on x86-64: it installs a Debian into a folder, and boots that.");
    process.exit(1);
  }
  if (!existsSync(join(IMAGE, "disk.raw"))) {
    const command = ["sh", SCRIPT, IMAGE, ...GSTREAMER_PACKAGES];
    process.exit(Bun.spawnSync(command, { stdout: "inherit", stderr: "inherit" }).exitCode);
  }
}
