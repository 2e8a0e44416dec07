import { expect, test } from "bun:test";
import { parseConfig } from "../../../support/config";

const read = (text, file = "rig.ini") => parseConfig(text, file);
const at = (port, host = "127.0.0.1") => ({ host, port });

test("data is off without its section, and on with an empty one", () => {
  expect(["", "[data]"].map((text) => read(text).config.data.isOn)).toEqual([false, true]);
  expect(["", "[data]"].map((text) => read(text, "rig.toml").config.data.isOn)).toEqual([false, true]);
});

test("a bare port is on loopback, in INI and TOML", () => {
  const wanted = { isOn: true, listen: at(9920), send_to: at(9921, "robot.local"), public: ["battery", "/tf"] };
  const toml = '[data]\nlisten = 9920\nsend_to = "robot.local:9921"\npublic = ["battery", "/tf"]';
  expect(read("[data]\nlisten = 9920\nsend_to = udp://robot.local:9921\npublic = battery, /tf").config.data).toEqual(
    wanted,
  );
  expect(read(toml, "rig.toml").config.data).toEqual(wanted);
});

test.each([
  ["listen = here", "address:port"],
  ["send_to = 0.0.0.0:9921", "one machine"],
  ["public = *", "a topic"],
  ["listen = 9920\nsend_to = 9920", "the daemon itself listens"],
  ["listen = 9920\n[mavlink]\nlisten = 127.0.0.1:9920", "port 9920 is [data] listen too"],
])("%j is an error", (keys, words) => {
  const { config, problems } = read(`[data]\n${keys}`);
  expect([config, problems[0].message]).toEqual([undefined, expect.stringContaining(words)]);
});
