import { expect, test } from "bun:test";
import { keysNeedingRestart, needsNewWorker } from "../../../../src/core/config/compare";
import { parseConfig, SCHEMA } from "../../../support/config";

const load = (text) => parseConfig(text, "rig.ini").config;

test("only keys that a running daemon cannot apply need a restart", () => {
  const next = load("[main]\nkeepalive=1\nengine=native\n[api]\nport=1\nview_token=abcd\n[webrtc]\nice_servers=stun:a");
  expect(keysNeedingRestart(SCHEMA, load(""), next)).toEqual(["[main] engine", "[api] port", "[webrtc] ice_servers"]);
  expect(keysNeedingRestart(SCHEMA, next, structuredClone(next))).toEqual([]);
});

test("only a changed pipeline needs a new worker", () => {
  const stream = (text) => load(`[main]\n${text}`).streams[0];
  expect(needsNewWorker(stream("pipeline=a ! b"), stream("linger=1\npipeline=a ! b"))).toBe(false);
  expect(needsNewWorker(stream("pipeline=a ! b"), stream("pipeline=a ! c"))).toBe(true);
});
