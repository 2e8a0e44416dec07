import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { C } from "../../src/platform/libc/abi";
import { close, socketPair } from "../../src/platform/libc/descriptors";
import { libc } from "../../src/platform/libc/libc";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { httpClient } from "../support/http";
import { freePort } from "../support/network";
import { printed } from "../support/output";
import { BINARY, childrenOf, until } from "../support/processes";

/** Each runs the daemon behind a `cat`, which the test stops. */
const READERS = {
  "a pipe": 'mkfifo "$0"; cat "$0" >&2 & exec "$@" 2>"$0"',
  "a pipe that it may not open again": `mkfifo "$0"; cat "$0" >&2 & exec 2>"$0"; chmod 0 "$0"
    exec setpriv --bounding-set=-dac_override,-dac_read_search "$@"`,
};

async function floodUntilDropping(daemon) {
  const warnings = async () => (await daemon.get("/api/v1/status")).body.warnings;
  await until(
    async () => {
      // The debug log has a line for each refusal, with its path.
      await Promise.all(Array.from({ length: 16 }, () => daemon.get(`/api/v1/streams/${"a".repeat(200)}/controls`)));
      return (await warnings()).some((warning) => warning.includes("log lines are being dropped"));
    },
    "the warning",
    40_000,
  );
  return warnings;
}

test.each(Object.keys(READERS))(
  "with %s that nobody reads, the daemon serves, counts, and says so later",
  async (kind) => {
    const wrap = (command) => ["sh", "-c", READERS[kind], join(temporaryFolder(), "log"), ...command];
    const daemon = await startDaemon({}, { args: ["--debug"], wrap });
    const reader = childrenOf(daemon.pid).find((pid) => readFileSync(`/proc/${pid}/comm`, "utf8") === "cat\n");
    process.kill(reader, "SIGSTOP");
    const warnings = await floodUntilDropping(daemon).finally(() => process.kill(reader, "SIGCONT"));
    await printed(daemon, "while the log took no more");
    const dropped = daemon.stderr.match(/dropped (\d+) log line/)[1];
    expect((await daemon.get("/metrics")).body).toContain(`\nros3d_dropped_log_lines_total ${dropped}\n`);
    expect(await warnings()).toEqual([]);
    const flags = readFileSync(`/proc/${daemon.pid}/fdinfo/2`, "utf8").match(/flags:\s*(\d+)/)[1];
    expect(Number.parseInt(flags, 8) & 0o4000).toBe(0);
    daemon.kill("SIGTERM");
    await printed(daemon, "stopping");
    expect(
      daemon.stderr
        .trimEnd()
        .split("\n")
        .filter((line) => !/^\d{4}-\S+Z /.test(line)),
    ).toEqual([]);
  },
);

test("with a socket that nobody reads, as the journal's may be, the daemon serves and still exits", async () => {
  const ends = socketPair();
  afterTest(() => ends.forEach(close));
  libc.fcntl(ends[1], C.F_SETFL, 0);
  const file = join(temporaryFolder(), "rig.ini");
  const port = freePort();
  writeFileSync(file, `[api]\nport = ${port}\n[rtsp]\nenabled = no\n[discovery]\nenabled = no\n`);
  const daemon = Bun.spawn([BINARY, "-c", file, "--debug"], { stderr: ends[1] });
  afterTest(() => daemon.kill("SIGKILL"));
  const client = httpClient(`http://127.0.0.1:${port}`);
  await until(() => client.get("/version").catch(() => undefined), "the daemon");
  await floodUntilDropping(client);
  daemon.kill("SIGTERM");
  expect(await daemon.exited).toBe(0);
});
