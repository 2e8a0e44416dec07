import { expect, test } from "bun:test";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { ffmpeg } from "../support/players";
import { must, ROOT } from "../support/processes";
import { localRegistry } from "../support/registry";

const NOT_IN_GIT = [".git", ".tools", "dist", "node_modules"];

function copyOfProject() {
  const copy = temporaryFolder();
  for (const name of readdirSync(ROOT)) {
    if (!NOT_IN_GIT.includes(name)) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  }
  return copy;
}

async function tarball(cwd, env) {
  return join(cwd, (await must(["npm", "pack", "--silent"], { cwd, env })).trim());
}

async function gitUrl(cwd, env) {
  const commit = "git -c user.name=Test -c user.email=test@example.org commit -qm Copy";
  await must(["sh", "-ec", `git init -q; git add .; ${commit}`], { cwd, env });
  return `git+file://${cwd}`;
}

test.each([
  ["a packed tarball", tarball],
  ["a git URL", gitUrl],
])(
  "npm install -g from %s gives a command that streams from any folder",
  async (_source, publish) => {
    const home = temporaryFolder();
    const prefix = temporaryFolder();
    // "npm test" hands its own settings down in the environment.
    const inherited = Object.keys(process.env).filter((name) => /^(npm_|git_|xdg_)|_proxy$/i.test(name));
    const env = {
      ...Object.fromEntries(inherited.map((name) => [name, undefined])),
      HOME: home,
      npm_config_prefix: prefix,
      npm_config_registry: localRegistry(),
      npm_config_update_notifier: "false",
    };
    const source = await publish(copyOfProject(), env);
    await must(["npm", "install", "-g", "--no-audit", "--no-fund", source], { cwd: home, env });

    const command = join(prefix, "bin/ros3d-stream");
    const daemon = await startDaemon({}, { env: { HOME: home }, wrap: ([, ...args]) => [command, ...args] });
    await ffmpeg(["-i", daemon.rtspUrl]).decodes();
    expect((await daemon.get("/page.js")).body).toContain("RTCPeerConnection");
    expect(readdirSync(daemon.folder)).toEqual(["rig.ini"]);
    // The unit has to name what an upgrade leaves in place.
    const [, program] = (await must([command, "service", "systemd"], { env })).match(/^ExecStart=(\S+)/m);
    expect(readFileSync(program, "utf8")).toStartWith("#!/bin/sh");
    daemon.kill("SIGTERM");
    expect(await daemon.exited).toBe(0);
  },
  180_000,
);
