import { expect, test } from "bun:test";
import { pushTargets } from "../../../../src/features/push/config";
import { normalisePipeline } from "../../../../src/media/pipeline/normalise";

test.each([
  [
    "srt://a:1?streamid=#!::m=request,r=cam&latency=80",
    "srt://a:1?streamid=%23!%3A%3Am%3Drequest%2Cr%3Dcam&latency=80",
  ],
  ["srt://a:1?srt_streamid=read:cam", "srt://a:1?streamid=read%3Acam"],
  ["srt://@:9000", "srt://:9000?mode=listener"],
  ["srt://a:1?streamid=%23!::r=cam", "srt://a:1?streamid=%23!::r=cam"],
  [
    'srtsrc uri="srt://a:1?streamid=#r" ! tsdemux ! rtph264pay',
    'srtsrc uri="srt://a:1?streamid=%23r" ! tsdemux ! rtph264pay',
  ],
])("the source %s is read as %s", (typed, read) => {
  expect(normalisePipeline(typed).description).toBe(read);
});

test.each([normalisePipeline, pushTargets])("a latency in microseconds is an error that gives the unit", (read) => {
  expect(() => read("srt://a:1?latency=200000")).toThrow(
    "in milliseconds, up to 15000; ffmpeg and OBS count in microseconds, so for their 200000 write latency=200",
  );
  expect(() => read("srt://a:1?rcvlatency=2s")).toThrow("write it as in rcvlatency=200");
  expect(() => read("srt://a:1?latency=8000")).not.toThrow();
});
