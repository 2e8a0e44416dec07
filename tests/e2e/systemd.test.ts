import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { freePort } from "../support/network";
import { printed } from "../support/output";
import { BINARY, run, start } from "../support/processes";
import { manager } from "../support/systemd";

test.each([
  ["path", () => join(temporaryFolder(), "notify")],
  ["abstract", () => `@ros3d-test/${process.pid}`],
])("a socket (%s) hears of readiness, state, life, a reload and the end", async (_kind, name) => {
  const env = { NOTIFY_SOCKET: name(), WATCHDOG_USEC: "300000" };
  const systemd = await manager(env.NOTIFY_SOCKET);
  const daemon = await startDaemon({}, { env });
  await printed(systemd, "READY=1");
  expect(systemd.stdout).toContain("STATUS=stream: idle, 0 watching");
  await daemon.join(freePort());
  await printed(systemd, "STATUS=stream: playing, 1 watching");
  await printed(systemd, "WATCHDOG=1", 3);
  expect(readFileSync(`/proc/${daemon.workers()[0]}/environ`, "utf8")).not.toMatch(/NOTIFY_SOCKET|WATCHDOG/);

  // A reload that fails has to end too.
  await daemon.reload({ main: { max_clients: "many" } });
  await printed(systemd, "READY=1", 2);
  expect(systemd.stdout).toMatch(/RELOADING=1\nMONOTONIC_USEC=\d+.*READY=1/s);
  expect(systemd.stdout).toMatch(/STATUS=WARNING: not reloaded, so the old config stays: .*max_clients/);
  daemon.kill("SIGTERM");
  await printed(systemd, "STOPPING=1");
  expect(await daemon.exited).toBe(0);
});

test("a daemon that cannot start is never ready, and the endpoint service is once it listens", async () => {
  const folder = temporaryFolder();
  const env = { NOTIFY_SOCKET: join(folder, "notify") };
  const systemd = await manager(env.NOTIFY_SOCKET);
  await expect(startDaemon({ main: { pipeline: "nosuchsrc ! rtph264pay" } }, { env })).rejects.toThrow("exited with 1");
  const socket = ["--socket", join(folder, "endpoint")];
  const endpoint = start([BINARY, "endpoint", "--camera", `127.0.0.1:${freePort()}`, ...socket], { env });
  await printed(systemd, "READY=1");
  expect((await run([BINARY, "ctl", "stop", ...socket])).code).toBe(0);
  endpoint.kill("SIGTERM");
  await printed(systemd, "STOPPING=1");
  expect(systemd.stdout).toBe("READY=1STOPPING=1");
});

test("a socket that nobody listens on costs one warning", async () => {
  const daemon = await startDaemon({}, { env: { NOTIFY_SOCKET: join(temporaryFolder(), "gone") } });
  await daemon.join(freePort());
  await printed(daemon, "joined");
  expect(daemon.stderr.match(/cannot notify systemd/g)).toHaveLength(1);
});

test("the journal gets priorities in place of times, and a terminal that only inherited its variable does not", async () => {
  const script = 'JOURNAL_STREAM=$(stat -L -c %d:%i /proc/self/fd/2) exec "$@"';
  const daemon = await startDaemon({}, { wrap: (command) => ["sh", "-c", script, "sh", ...command] });
  await daemon.reload({ main: { max_clients: "many" } });
  expect(daemon.stderr).toMatch(/^<6>ros3d-stream .* serves .*\n<3>not reloaded.*\n$/);
  expect((await startDaemon({}, { env: { JOURNAL_STREAM: "8:1" } })).stderr).toMatch(/^\d{4}-\d\d-\d\dT/);
});
