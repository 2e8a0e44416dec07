import { expect, test } from "bun:test";
import { launchArguments } from "../../../../src/core/engine/launch-command";

const PIPELINE = "videotestsrc ! x264enc ! rtph264pay";
const line = (pipeline, targets) => launchArguments(pipeline, targets).join(" ");

test("IPv4 targets share a multiudpsink, and IPv6 and multicast ones get sinks of their own", () => {
  const text = line(PIPELINE, [
    { track: 0, address: "10.0.0.2", port: 5000 },
    { track: 0, address: "10.0.0.3", port: 5002 },
    { track: 0, address: "fd00::2", port: 5004 },
    { track: 0, address: "239.1.1.1", port: 5006, multicast: { ttl: 7, interface: 'eth"0' } },
  ]);
  expect(text).toContain("clients=10.0.0.2:5000,10.0.0.3:5002 ");
  expect(text).toContain('host="fd00::2" port=5004 ');
  expect(text).toEndWith('port=5006 auto-multicast=false ttl-mc=7 multicast-iface="eth0"');
});

test("a probe has fakesinks in the place of the pipeline's own, under their names", () => {
  const pipeline = "videotestsrc ! tee name=t ! rtpvrawpay t. ! filesink name=rec location=take";
  expect(line(pipeline, undefined)).toContain("t. ! fakesink async=false name=rec stream. !");
  expect(line(pipeline, [])).toContain("location=take");
});

test("a quoted value stays one argument", () => {
  expect(launchArguments('videotestsrc ! textoverlay text="a ! b" ! rtpvrawpay', [])).toContain('text="a ! b"');
});

test("a pipeline with no track is refused with the fix", () => {
  expect(() => line("videotestsrc ! x264enc", [])).toThrow("rtph264pay name=stream");
});
