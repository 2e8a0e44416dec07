import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { must, ROOT } from "./processes";

const FOLDER = join(ROOT, "dist/test-plugin");
const SOURCE = join(ROOT, "tests/fixtures/test-plugin.c");
const BUILD = `if [ ! -e libgstros3dtest.so ] || [ "$0" -nt libgstros3dtest.so ]; then
    cc -shared -fPIC "$0" -o unfinished $(pkg-config --cflags --libs gstreamer-base-1.0)
    mv unfinished libgstros3dtest.so
  fi
  gst-inspect-1.0 faulty`;

let built;

/** The environment in which GStreamer has the elements and cameras of fixtures/test-plugin.c. */
export function withTestPlugin() {
  built ??= (async () => {
    mkdirSync(FOLDER, { recursive: true });
    const env = { GST_PLUGIN_PATH: FOLDER, GST_REGISTRY: join(FOLDER, "registry.bin") };
    // Test files run side by side. The first to get the lock builds the plugin and its registry for all.
    await must(["flock", FOLDER, "sh", "-ec", BUILD, SOURCE], { cwd: FOLDER, env });
    return env;
  })();
  return built;
}
