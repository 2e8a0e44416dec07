/** The tree is cut by feature: with a feature's folder and its line in the list taken away, the rest works. */
import { expect, test } from "bun:test";
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { must, ROOT, until } from "../support/processes";
import { receiver } from "../support/receiver";

const FEATURES = readdirSync(join(ROOT, "src/features")).filter((name) => name !== "index.ts");
/** Those that use another's public module go with it. */
const USERS = { recording: ["mavlink"] };

async function builtWithout(names) {
  const tree = temporaryFolder();
  for (const path of ["src", "scripts", "package.json", "tsconfig.json"])
    cpSync(join(ROOT, path), join(tree, path), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(tree, "node_modules"));
  const list = join(tree, "src/features/index.ts");
  const lines = readFileSync(list, "utf8").split("\n");
  const kept = lines.filter((line) => !names.some((name) => line.includes(`"./${name}"`)));
  expect(lines.length - kept.length).toBe(names.length);
  writeFileSync(list, kept.join("\n"));
  for (const name of names) rmSync(join(tree, "src/features", name), { recursive: true });
  await must([process.execPath, "scripts/build.ts"], { cwd: tree });
  return join(tree, "dist/ros3d-stream");
}

test.each([...FEATURES.map((name) => [name, [name, ...(USERS[name] ?? [])]]), ["any feature", FEATURES]])(
  "without %s the rest builds, streams and reports",
  async (_, names) => {
    const binary = await builtWithout(names);
    const absent = Object.fromEntries(names.map((name) => [name, null]));
    const daemon = await startDaemon(absent, { wrap: ([, ...args]) => [binary, ...args] });
    const viewer = await receiver();
    await daemon.join(viewer.port);
    await until(() => viewer.packets.length > 10, "packets");
    for (const path of ["/metrics", "/api/v1/openapi.json"]) expect((await daemon.get(path)).status).toBe(200);
    const status = await must([binary, "status", daemon.url]);
    expect(status).toContain("playing");
    expect(status).not.toContain("undefined");
    daemon.kill("SIGTERM");
    expect(await daemon.exited).toBe(0);
    expect(daemon.stderr).not.toMatch(/warning|error/i);
  },
);
