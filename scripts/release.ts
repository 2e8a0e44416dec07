/**
 * Builds a binary and a .deb for each architecture, and their checksums, into dist/ or into the folder named.
 * With --fetch it only downloads what that takes, for the tests, which run with no network.
 */
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import lock from "../package-lock.json";
import { messageOf } from "../src/platform/base/errors";
import { build, type Platform, root, thisPlatform } from "./build";
import { buildPackage } from "./deb/package";

/** Bun's one x64 build needs no AVX2. */
const ARCHITECTURES = [
  { name: "x64", bun: "@oven/bun-linux-x64", addon: "@node-datachannel/linux-x64-gnu" },
  { name: "arm64", bun: "@oven/bun-linux-aarch64", addon: "@node-datachannel/linux-arm64-gnu" },
] as const;

type Architecture = (typeof ARCHITECTURES)[number];

function run(command: string[], cwd: string): string {
  const { success, stdout } = Bun.spawnSync(command, { cwd, stderr: "inherit", timeout: 600_000 });
  if (!success) throw new Error(`"${command.join(" ")}" failed`);
  return stdout.toString().trim();
}

/** The folder of a package that npm does not install on this machine, checked against package-lock.json. */
function fetched(name: Architecture["bun" | "addon"]): string {
  const { version, integrity } = lock.packages[`node_modules/${name}`];
  const folder = join(root, ".tools", `${name.slice(1).replace("/", "-")}-${version}`);
  if (existsSync(folder)) return folder;
  const scratch = `${folder}.${process.pid}`;
  mkdirSync(scratch, { recursive: true });
  try {
    console.error(`Fetching ${name}@${version}`);
    const tarball = run(["npm", "pack", "--loglevel=error", "--prefer-offline", `${name}@${version}`], scratch);
    const actual = `sha512-${Bun.CryptoHasher.hash("sha512", readFileSync(join(scratch, tarball)), "base64")}`;
    if (actual !== integrity) throw new Error(`${name}@${version} does not match its checksum in package-lock.json`);
    run(["tar", "--no-same-owner", "-xzf", tarball], scratch);
    renameSync(join(scratch, "package"), folder);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return folder;
}

function platformOf({ name, bun, addon }: Architecture): Platform {
  const native = name === process.arch ? thisPlatform() : undefined;
  if (native?.addon) return native;
  return {
    runtime: { target: `bun-linux-${name}`, executablePath: join(fetched(bun), "bin/bun") },
    addon: join(fetched(addon), "node_datachannel.node"),
  };
}

async function release(folder: string): Promise<void> {
  const hasDpkg = Bun.which("dpkg-deb") !== null;
  if (!hasDpkg) console.error("dpkg-deb is not installed, so there will be no .deb packages.");
  let checksums = "";
  for (const architecture of ARCHITECTURES) {
    const file = `ros3d-stream-linux-${architecture.name}`;
    await build(join(folder, file), platformOf(architecture));
    for (const made of hasDpkg ? [file, buildPackage(join(folder, file), architecture.name, folder)] : [file]) {
      checksums += `${Bun.CryptoHasher.hash("sha256", readFileSync(join(folder, made)), "hex")}  ${made}\n`;
      console.log(join(folder, made));
    }
  }
  writeFileSync(join(folder, "SHA256SUMS"), checksums);
  console.log(join(folder, "SHA256SUMS"));
}

try {
  const [argument = join(root, "dist")] = process.argv.slice(2);
  if (argument === "--fetch") ARCHITECTURES.forEach(platformOf);
  else await release(resolve(argument));
} catch (error) {
  console.error(`cannot build the release: ${messageOf(error)}`);
  process.exit(1);
}
