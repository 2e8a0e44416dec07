/**
 * Each folder here holds what one release's binary answered. Later releases may add to it, and take nothing away,
 * so these fixtures are never edited.
 */
import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { loadConfig } from "../support/config";
import { BINARY, must } from "../support/processes";
import { rtspClient } from "../support/rtsp";
import { flagsIn, missingMetrics, namesInOpenApi, outputOf, shapeOf, watchedDaemon } from "./surface";

const RELEASES = readdirSync(import.meta.dir).filter((name) => /^[\da-f]{7}$/.test(name));
const missingFrom = (actual, released) => released.filter((item) => !actual.includes(item));

describe.each(RELEASES)("release %s", (release) => {
  const folder = join(import.meta.dir, release);
  const fixture = (name) => Bun.file(join(folder, name)).json();

  test("its HTTP requests get the same statuses, headers and bodies", async () => {
    const { exchange } = await watchedDaemon(folder);
    for (const { reply, ...sent } of await fixture("http.json")) {
      const actual = await exchange(sent);
      const has = reply.has.filter((name) => actual.has.includes(name));
      expect({ sent, ...actual, has }).toMatchObject({ sent, ...reply });
    }
  });

  test("its metrics, OpenAPI names, RTSP methods and JSON output are all there", async () => {
    const { daemon } = await watchedDaemon(folder);
    const released = await fixture("names.json");
    const methods = (await (await rtspClient(daemon)).request("OPTIONS")).headers.public.split(", ");
    expect(missingFrom(namesInOpenApi((await daemon.get("/api/v1/openapi.json")).body), released.openapi)).toEqual([]);
    expect(missingFrom(methods, released.rtsp)).toEqual([]);
    expect(shapeOf(JSON.parse(await must([BINARY, "status", "--json", daemon.url])))).toMatchObject(released.status);
    expect(shapeOf(JSON.parse(await must([BINARY, "check", "--json"])))).toMatchObject(released.check);
    for (const [command, shape] of Object.entries(released.outputs ?? {}))
      expect({ [command]: await outputOf(command, daemon) }).toMatchObject({ [command]: shape });
    expect(await missingMetrics(daemon, released.metrics)).toEqual([]);
  });

  test("its commands take the same flags", async () => {
    for (const [command, { flags, words }] of Object.entries(await fixture("commands.json"))) {
      const help = await must([BINARY, command, "--help"]);
      expect([command, missingFrom(flagsIn(help), flags)]).toEqual([command, []]);
      expect([command, missingFrom(help.split("\n")[0].split(/[ |]/), words)]).toEqual([command, []]);
    }
  });

  test("its config files mean the same, with no remark", async () => {
    for (const [name, released] of Object.entries(await fixture("configs.json"))) {
      const { config, problems } = loadConfig(join(folder, name), {});
      expect([name, problems]).toEqual([name, []]);
      expect(config).toMatchObject(released);
    }
  });
});
