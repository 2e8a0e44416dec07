import { expect, test } from "bun:test";
import { existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { loadConfig } from "../support/config";
import { withTestPlugin } from "../support/plugin";
import { BINARY, must, run } from "../support/processes";

test("init writes a private config that passes check, in INI or TOML, each with a token of its own", async () => {
  const cwd = temporaryFolder();
  const tokens = new Set();
  for (const [args, file] of [
    [[], "ros3d-stream.ini"],
    [["rig.toml"], "rig.toml"],
  ]) {
    const said = await must([BINARY, "init", ...args], { cwd });
    const report = JSON.parse(await must([BINARY, "check", "--json", "-c", file], { cwd }));
    expect(report.streams).toMatchObject([{ tracks: [{ encoding: "H264" }], renditions: [{ name: "low" }] }]);
    // A rendition yields to the other tests on a busy machine.
    expect(report.problems.filter(({ message }) => !/ dropped \d+ of /.test(message))).toEqual([]);
    expect(statSync(join(cwd, file)).mode & 0o777).toBe(0o600);
    const token = loadConfig(join(cwd, file), {}).config.api.admin_token;
    expect(token).toMatch(/^[\da-f]{48}$/);
    expect(said).not.toContain(token);
    tokens.add(token);
  }
  expect(tokens.size).toBe(2);
});

test("init overwrites nothing, not even through a link, and names a folder that is missing", async () => {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, "mine.ini"), "mine");
  symlinkSync("target.ini", join(cwd, "link.ini"));
  for (const [file, cause] of [
    ["mine.ini", "already exists"],
    ["link.ini", "already exists"],
    ["no/a.ini", "no such file"],
  ]) {
    expect(await run([BINARY, "init", file], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(cause),
    });
  }
  expect(readFileSync(join(cwd, "mine.ini"), "utf8")).toBe("mine");
  expect(existsSync(join(cwd, "target.ini"))).toBe(false);
});

test("init takes each working camera at its best mode, and passes over an encoder that does not work", async () => {
  const cwd = temporaryFolder();
  const TEST_CAMERAS = [
    "Unplugged|video/x-raw",
    "Left|video/x-raw,width=1280,height=720,framerate=10/1; video/x-raw,width=640,height=480,framerate=30/1",
    "Right|video/x-raw,width=640,height=360,framerate=25/1",
  ].join("\n");
  const env = { ...(await withTestPlugin()), TEST_CAMERAS };
  expect(await must([BINARY, "init", "rig.ini"], { cwd, env })).toContain("v4l2h264enc does not work");
  const { streams } = JSON.parse(await must([BINARY, "check", "--json", "-c", "rig.ini"], { cwd, env }));
  expect(streams.map(({ tracks: [track] }) => `${track.height}p${track.framerate}`).sort()).toEqual([
    "360p25",
    "480p30",
  ]);
  expect(readFileSync(join(cwd, "rig.ini"), "utf8")).toMatch(
    /# Unplugged did not work.*\n# \[stream.*\n# pipeline = v4l2src/,
  );
});

test("init says what to install where no encoder works", async () => {
  const cwd = temporaryFolder();
  const env = { GST_PLUGIN_SYSTEM_PATH_1_0: cwd, GST_REGISTRY: join(cwd, "registry.bin") };
  expect(await run([BINARY, "init"], { cwd, env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("apt install"),
  });
  expect(existsSync(join(cwd, "ros3d-stream.ini"))).toBe(false);
});
