import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { must, ROOT } from "./processes";

const BUILD = `if [ ! -e "$1" ] || [ "$0" -nt "$1" ]; then
    cc -shared -fPIC "$0" -o unfinished $(pkg-config --cflags --libs gstreamer-base-1.0)
    mv unfinished "$1"
  fi
  gst-inspect-1.0 "$2"`;

const built = new Map();

/** The environment in which GStreamer has the elements and cameras of fixtures/NAME-plugin.c. */
export function withTestPlugin(name = "test") {
  return built.getOrInsertComputed(name, async () => {
    const folder = join(ROOT, `dist/${name}-plugin`);
    mkdirSync(folder, { recursive: true });
    const env = { GST_PLUGIN_PATH: folder, GST_REGISTRY: join(folder, "registry.bin") };
    const words = [join(ROOT, `tests/fixtures/${name}-plugin.c`), `libgstros3d${name}.so`, `ros3d${name}`];
    // Test files run side by side. The first to get the lock builds the plugin and its registry for all.
    await must(["flock", folder, "sh", "-ec", BUILD, ...words], { cwd: folder, env });
    return env;
  });
}
