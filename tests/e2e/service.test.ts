import { expect, test } from "bun:test";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { BINARY, must, run } from "../support/processes";

function awkwardConfig() {
  const file = join(temporaryFolder(), `my "rig" 100% $HOME.ini`);
  writeFileSync(file, "[api]\nport = 9000\n[discovery]\nname = <Rig> & co\n");
  return file;
}

/** A machine with no systemd running, whose /etc/systemd and /etc/avahi are folders of the test's. */
function machine() {
  const root = temporaryFolder();
  for (const folder of ["systemd/system", "avahi", "home"]) mkdirSync(join(root, folder), { recursive: true });
  const script = 'mount -t tmpfs none /run; for d in systemd avahi; do mount --bind "$0/$d" /etc/$d; done; exec "$@"';
  const env = { XDG_CONFIG_HOME: join(root, "home"), XDG_RUNTIME_DIR: "/run", DBUS_SESSION_BUS_ADDRESS: undefined };
  const inside = (...command) => run(["unshare", "--mount", "sh", "-ec", script, root, ...command], { env });
  const files = () =>
    readdirSync(root, { recursive: true })
      .filter((path) => path.endsWith(".service"))
      .sort();
  return { root, inside, files, service: (...args) => inside(BINARY, "service", ...args) };
}

test.each([
  ["systemd", []],
  ["systemd", ["--user"]],
  ["systemd-endpoint", []],
  ["systemd-endpoint", ["--user"]],
])("service %s %p passes systemd-analyze verify without a remark", async (kind, flags) => {
  const { root, inside } = machine();
  const unit = join(root, "ros3d.service");
  writeFileSync(unit, await must([BINARY, "service", kind, ...flags, "-c", awkwardConfig()]));
  expect(await inside("systemd-analyze", ...flags, "verify", unit)).toEqual({ code: 0, stdout: "", stderr: "" });
  expect(readFileSync(unit, "utf8").split("\n")).toEqual(expect.arrayContaining(["Type=notify", "KillMode=mixed"]));
});

test("systemd rates the daemon's sandbox as OK", async () => {
  const { root, inside } = machine();
  const unit = join(root, "ros3d.service");
  writeFileSync(unit, await must([BINARY, "service", "systemd"]));
  const { stdout } = await inside("systemd-analyze", "security", "--offline=true", unit);
  expect(stdout).toMatch(/Overall exposure level.*(OK|SAFE)/);
});

test("install puts the files in place, and uninstall removes them and the links that enabled them", async () => {
  const { service, inside, files } = machine();
  const installed = await service("install", "--avahi", "-c", awkwardConfig());
  expect(installed).toMatchObject({ code: 0, stdout: expect.stringContaining("systemctl enable --now ros3d-stream") });
  expect((await service("install")).code).toBe(0);
  expect((await inside("systemctl", "enable", "ros3d-stream")).code).toBe(0);
  expect(files()).toEqual([
    "avahi/services/ros3d-stream.service",
    "systemd/system/multi-user.target.wants/ros3d-stream.service",
    "systemd/system/ros3d-endpoint.service",
    "systemd/system/ros3d-stream.service",
  ]);
  expect((await service("uninstall")).code).toBe(0);
  expect(files()).toEqual([]);
  expect(await service("uninstall")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("Nothing is installed"),
  });
});

test("on a running system, install makes an account for the unit, and a recording folder that anyone can read", async () => {
  const root = temporaryFolder();
  mkdirSync(join(root, "etc"));
  writeFileSync(join(root, "etc/passwd"), "root:x:0:0::/root:/bin/sh\n");
  const script = `cp /etc/ld.so.cache "$0/etc"; mount --bind "$0/etc" /etc; mount -t tmpfs -o mode=755 none /run
    mkdir -p /run/systemd/system; touch /run/ros3d-stream; mount --bind "$1" /run/ros3d-stream
    printf '[recording]\\nfolder = %s\\n' "$2" > /run/rig.ini; /run/ros3d-stream service install -c /run/rig.ini
    stat -c '%a' /run/disk/takes 2>/dev/null || true`;
  const install = async (folder) => ({
    stdout: await must(["unshare", "--mount", "sh", "-ec", script, root, BINARY, folder]),
    unit: readFileSync(join(root, "etc/systemd/system/ros3d-stream.service"), "utf8").split("\n"),
  });
  const { unit } = await install("takes");
  expect(unit).toContain("User=ros3d-stream");
  expect(unit).not.toContain("DynamicUser=yes");
  expect(await install("/run/disk/takes")).toEqual({
    stdout: expect.stringMatching(/\n755\n$/),
    unit: expect.arrayContaining(["ReadWritePaths=-/run/disk/takes"]),
  });
});

test("--user keeps to the user's own folder", async () => {
  const { service, files } = machine();
  await service("install", "--user");
  expect(files()).toEqual(["home/systemd/user/ros3d-endpoint.service", "home/systemd/user/ros3d-stream.service"]);
  await service("uninstall", "--user");
  expect(files()).toEqual([]);
});

test("a unit that someone else wrote is neither replaced nor removed", async () => {
  const { root, service } = machine();
  const unit = join(root, "systemd/system/ros3d-stream.service");
  writeFileSync(unit, "[Unit]\n");
  for (const action of ["install", "uninstall"]) {
    expect(await service(action)).toMatchObject({ code: 1, stderr: expect.stringContaining("move it away") });
  }
  expect(readFileSync(unit, "utf8")).toBe("[Unit]\n");
  expect(existsSync(join(root, "systemd/system/ros3d-endpoint.service"))).toBe(false);
});

test("a missing config or a misspelt action prints the reason and no file", async () => {
  const missing = await run([BINARY, "service", "systemd", "-c", "/nowhere/rig.ini"]);
  expect(missing).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("/nowhere/rig.ini: no such file"),
  });
  expect((await run([BINARY, "service", "sytemd"])).stderr).toContain('did you mean "systemd"?');
});
