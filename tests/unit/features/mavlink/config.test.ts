import { expect, test } from "bun:test";
import { mavlinkWarnings, usesMavlink } from "../../../../src/features/mavlink/config";
import { parseConfig } from "../../../support/config";

const read = (keys) => parseConfig(`[mavlink]\n${keys}`, "rig.ini");

test("INI and TOML give the same, and it is off unless connect or listen is given", () => {
  const mavlink = {
    connect: { host: "fd00::2", port: 14550 },
    listen: { host: "0.0.0.0", port: 14560 },
    system_id: 7,
    host: "drone.local",
  };
  const ini = read("connect = udpout://[fd00::2]:14550\nlisten = :14560\nsystem_id = 7\nhost = drone.local");
  const toml =
    '[mavlink]\nconnect = "[fd00::2]:14550"\nlisten = "udpin:0.0.0.0:14560"\nsystem_id = 7\nhost = "drone.local"';
  expect([ini.config.mavlink, parseConfig(toml, "rig.toml").config.mavlink]).toEqual([mavlink, mavlink]);
  expect([ini, read("system_id = auto\nconnect = off")].map(({ config }) => usesMavlink(config))).toEqual([
    true,
    false,
  ]);
});

test.each([
  ["connect = 14550", "host:port"],
  ["connect = 0.0.0.0:14550", "one machine's"],
  ["connect = udpin:127.0.0.1:14550", "host:port"],
  ["connect = /dev/ttyAMA0", "only UDP"],
  ["connect = tcp://127.0.0.1:5760", "only UDP"],
  ["listen = 14560", "address:port"],
  ["listen = 127.0.0.1:70000", "1 to 65535"],
  ["listen = 127.0.0.1:9918", "is [webrtc] port too"],
  ["system_id = 0", "1 to 255"],
  ["host = drone:8554", "no port"],
  ["host = a/b?c", "address or name"],
  ["video =", "one or more qualities"],
  ["video = []", "one or more qualities"],
  ["video = main, auto, main", 'rig.ini:2: video: "main" is there twice'],
  ["video = radio", 'rig.ini:2: video: no quality "radio"; there is main, auto'],
  ["video = raido\n[rendition.radio]\nheight = 480", 'did you mean "radio"?'],
])("%s is refused", (line, advice) => {
  expect(read(line).problems).toContainEqual({ severity: "error", message: expect.stringContaining(advice) });
});

test("a seventh stream, and one that has no way to the ground, are named", () => {
  const streams = [..."abcdefg"].map((name) => `[stream.${name}]\npipeline = videotestsrc ! x264enc ! rtph264pay\n`);
  const { config } = read(`connect = 10.0.0.2:14550\n${streams.join("")}`);
  expect(mavlinkWarnings(config, true)).toEqual([expect.stringMatching(/leaves out g$/)]);
  expect(mavlinkWarnings({ ...config, plainPortsAreLocal: true }, true)[1]).toContain("[tls] only");
  expect(mavlinkWarnings(config, false)[1]).toContain("no video of a, b, c, d, e, f:");
});

test("video is a list in INI and in TOML, and keeps its order", () => {
  const ini = read("video = radio, auto\n[rendition.radio]\nheight = 480");
  const toml = parseConfig('[mavlink]\nvideo = ["radio", "auto"]\n[rendition.radio]\nheight = 480', "rig.toml");
  for (const { config } of [ini, toml]) expect(config.mavlink.video).toEqual(["radio", "auto"]);
});

test("a camera that video leaves with nothing to announce is named, as is one whose destination is of another quality", () => {
  const pipeline = "pipeline = videotestsrc ! x264enc ! rtph264pay\ndestinations = 10.0.0.2:5600";
  const { config } = read(`connect = 10.0.0.2:14550\nvideo = radio
[stream.front]\n${pipeline}\n[stream.down]\n${pipeline}\n[rendition.radio]\nheight = 480\nstreams = front`);
  expect(mavlinkWarnings(config, true)).toEqual([expect.stringContaining("no video of down: [mavlink] video")]);
  expect(mavlinkWarnings(config, false)[1]).toContain("no video of front: that needs");
});
