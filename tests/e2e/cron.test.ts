import { expect, test } from "bun:test";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { LIVE_H264 } from "../support/daemon";
import { freePort } from "../support/network";
import { printed } from "../support/output";
import { BINARY, childrenOf, isRunning, must, run, start, until } from "../support/processes";
import { gapsIn, receiver } from "../support/receiver";
import { killAll } from "../support/usage";

const QUIET = { code: 0, stdout: "", stderr: "" };

async function crontab() {
  const folder = join(temporaryFolder(), "it's 100% $mine");
  mkdirSync(folder);
  const file = join(folder, "rig.ini");
  const port = freePort();
  const configure = (apiPort) =>
    writeFileSync(
      file,
      `[main]\npipeline = ${LIVE_H264}\n[api]\nport = ${apiPort}\n[rtsp]\nenabled = no\n[discovery]\nenabled = no\n`,
    );
  configure(port);
  const line = await must([BINARY, "service", "cron", "-c", file]);
  expect(line).toStartWith("* * * * * ");
  // cron ends the command at a bare %. This logger hands the log to the test, not to the machine's syslog.
  const command = line
    .slice("* * * * * ".length)
    .split(/(?<!\\)%/)[0]
    .replaceAll("\\%", "%");
  const job = [
    "env",
    "-i",
    "PATH=/usr/bin:/bin",
    `HOME=${process.env.HOME}`,
    "sh",
    "-c",
    `logger() { cat; }; ${command}`,
  ];
  function minute() {
    const shell = start(job, { detached: true });
    afterTest(() => isRunning(shell.pid) && process.kill(-shell.pid, "SIGKILL"));
    return shell;
  }
  return { file, port, configure, job, minute };
}

test("the line starts one daemon, is silent while that runs, and replaces it once it has died", async () => {
  const { port, configure, job, minute } = await crontab();
  const jobs = [minute(), minute(), minute()];
  const first = await until(() => jobs.find(({ stdout }) => stdout.includes(" serves ")), "a daemon");
  for (const other of jobs.filter((one) => one !== first)) {
    expect({ code: await other.exited, stdout: other.stdout, stderr: other.stderr }).toEqual(QUIET);
  }
  const viewer = await receiver();
  await fetch(`http://127.0.0.1:${port}/start?port=${viewer.port}`, { method: "POST" });
  await printed(first, "joined");
  const log = first.stdout;
  // Also while someone is editing the config.
  for (const apiPort of [port, freePort(), "half-typed"]) {
    configure(apiPort);
    expect(await run(job)).toEqual(QUIET);
  }
  await viewer.more();
  expect(gapsIn(viewer.packets)).toEqual([]);
  expect(first.stdout).toBe(log);

  configure(port);
  killAll(childrenOf(first.pid));
  await first.exited;
  await printed(minute(), " serves ");
});

test("without the line's flag, a second daemon is an error", async () => {
  const { file, port, minute } = await crontab();
  await printed(minute(), " serves ");
  expect(await run([BINARY, "-c", file])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(`port ${port} is already in use`),
  });
});
