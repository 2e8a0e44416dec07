import { expect, test } from "bun:test";
import fc from "fast-check";
import { addPipelineSecrets, publicPipeline } from "../../../../src/media/pipeline/private-values";
import { addSecretsIn, maskPasswords, maskUrlsInCaps, redact } from "../../../../src/platform/base/redact";
import { holds } from "../../../support/property";

test.each([
  ["rtsp://10.0.0.5:554/user=admin_pw=egret_channel=1.sdp", "rtsp://10.0.0.5:554/***"],
  ["URL: http://cam/video.cgi?loginuse=a&loginpas=egret, Redirect to: none", "URL: http://cam/***, Redirect to: none"],
  ["srt://[fd00::1]:8890?streamid=read:cam:op:egret", "srt://[fd00::1]:8890?***"],
  ["cannot open rtsp://op:egret@cam/live: refused", "cannot open rtsp://***@cam/***: refused"],
  ["rtsp://op:12/egret@cam/live", "rtsp://***"],
  ["rtsp://op:eg?ret", "rtsp://***"],
  ['location="rtmp://host/app playpath=egret live=1" ! x', 'location="rtmp://host/***" ! x'],
  ["Server returned 404 for 'rtmp://host/it's egret'.", "Server returned 404 for 'rtmp://host/***'."],
  ["use https://rig:9919/ or rtsp://HOST:8554/camera", "use https://rig:9919/ or rtsp://HOST:8554/camera"],
])("of %p, a stranger gets %p", (text, shown) => {
  expect(redact(text)).toBe(shown);
  expect(redact(shown)).toBe(shown);
});

test("wherever a secret stands in a URL, and whatever is around it, only the scheme, host and port are left", () => {
  const SECRET = "Zq7Kx";
  const junk = fc.string({ unit: fc.constantFrom(..."ab1/?#&=:;,@%!.+-_()[]"), maxLength: 6 });
  const secret = fc.tuple(junk, junk).map(([before, after]) => before + SECRET + after);
  const host = fc.constantFrom("cam", "10.0.0.5:554", "[fd00::1]:8890");
  const rest = fc.oneof(
    fc.tuple(secret, host).map(([password, at]) => `op:${password}@${at}/live`),
    fc.tuple(host, fc.constantFrom("/", "?", "#"), secret).map((parts) => parts.join("")),
  );
  const around = fc.constantFrom(["", ""], ["at ", ", then"], ['uri="', '" x'], ["'", "'."], ['\\"', '\\"']);
  holds(
    fc.property(fc.constantFrom("rtsp", "https", "srt", "rtmp"), rest, around, (scheme, url, [before, after]) => {
      expect(redact(`${before}${scheme}://${url}${after}`)).not.toContain(SECRET);
    }),
    3000,
  );
});

test("a part of a configured URL is masked where a program repeats it alone, but not for an operator", () => {
  addSecretsIn("rtsp://cam/frontdoor1?loginpas=grey%2Begret&action=stream");
  const said = "frontdoor1: stream error at /frontdoor1?loginpas=grey%2Begret&action=stream, bad login grey+egret";
  expect(redact(said)).toBe("frontdoor1: stream error at /***, bad login ***");
  expect(maskPasswords(said)).toBe(said);
});

test("a viewer sees no value with which an element may log in, whatever the property is called", () => {
  const pipeline = [
    "v4l2src device=/dev/video0 ! x264enc tune=zerolatency ! tee name=t",
    "t. ! rtmp2sink host=live.example port=1935 stream=12345 sync=false",
    "t. ! rtmpsink location='rtmp://live.example/app/a b'",
    't. ! nextyearsink sesame="open wide"',
  ].join(" ");
  addPipelineSecrets(pipeline);
  expect(publicPipeline(pipeline)).toBe(
    "v4l2src device=/dev/video0 ! x264enc tune=zerolatency ! tee name=t " +
      "t. ! rtmp2sink host=live.example port=1935 stream=*** sync=false t. ! rtmpsink location=*** t. ! nextyearsink sesame=***",
  );
  expect(publicPipeline('srtsrc uri="srt://relay:1?streamid=a b" ! rtpmp2tpay')).toBe(
    "srtsrc uri=srt://relay:1?*** ! rtpmp2tpay",
  );
  expect(redact("the server refused open wide")).toBe("the server refused ***");
});

test("caps lose a camera's URL, and stay caps", () => {
  expect(maskUrlsInCaps('a, x=(string)"rtsp://cam/live?k\\=egret", y=(string)rtsp://cam/egret, z=1')).toBe(
    'a, x=(string)"rtsp://cam/-", y=(string)rtsp://cam/-, z=1',
  );
});
