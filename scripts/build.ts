/** Compiles the one binary. Run directly, it builds for this machine into dist/, or into the file named. */
import { mkdirSync, renameSync } from "node:fs";
import { dirname, join } from "node:path";
import * as pageFiles from "../src/web/files";

export const root = join(import.meta.dir, "..");

/** What a binary is made of besides our source. */
export interface Platform {
  /** The Bun to embed, where it is not the one that runs this script. */
  runtime?: { target: Bun.Build.CompileTarget; executablePath: string };
  /** node-datachannel's addon. Without it everything but WebRTC works. */
  addon: string | undefined;
}

export function thisPlatform(): Platform {
  try {
    const from = dirname(Bun.resolveSync("node-datachannel", root));
    return { addon: Bun.resolveSync(`@node-datachannel/linux-${process.arch}-gnu`, from) };
  } catch {
    console.error("node-datachannel's addon is not installed, so this binary will have no WebRTC.");
    return { addon: undefined };
  }
}

/**
 * node-datachannel looks for its addon at run time, where the bundler cannot follow. So our source names it as
 * "#webrtc-addon", which is that package when run from source, and in a binary the platform's addon itself.
 */
function embedAddon(addon: string | undefined): Bun.BunPlugin {
  const path = addon ?? join(root, "src/features/webrtc/child/addon-missing.ts");
  return {
    name: "embed-addon",
    setup(bundler) {
      bundler.onResolve({ filter: /^#webrtc-addon$/ }, () => ({ path }));
    },
  };
}

/** Not macros, which Bun does not run in a package that npm has installed. */
const embedPage: Bun.BunPlugin = {
  name: "embed-page",
  setup(bundler) {
    const exports = Object.entries(pageFiles).map(([name, text]) => `export const ${name} = ${JSON.stringify(text)};`);
    bundler.onLoad({ filter: /src\/web\/files\.ts$/ }, () => ({ contents: exports.join("\n"), loader: "js" }));
  },
};

export async function build(outfile: string, { runtime, addon }: Platform = thisPlatform()): Promise<void> {
  mkdirSync(dirname(outfile), { recursive: true });
  // A running daemon starts its workers from this path, so the new binary takes its place in one step.
  const unfinished = `${outfile}.${process.pid}`;
  await Bun.build({
    entrypoints: [join(root, "src/main.ts")],
    compile: { ...runtime, outfile: unfinished, autoloadDotenv: false, autoloadBunfig: false },
    plugins: [embedAddon(addon), embedPage],
    bytecode: true,
    format: "esm",
    splitting: true,
    minify: true,
  });
  renameSync(unfinished, outfile);
}

if (import.meta.main) await build(process.argv[2] ?? join(root, "dist/ros3d-stream"));
