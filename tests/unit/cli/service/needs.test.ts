import { expect, test } from "bun:test";
import { needsOf } from "../../../../src/cli/service/needs";
import { daemonUnit } from "../../../../src/cli/service/units";
import { parseConfig, SCHEMA } from "../../../support/config";

function unitFor(text) {
  const { config } = parseConfig(text, "rig.ini");
  return daemonUnit(["/bin/true"], "system", needsOf(SCHEMA, config, "/bin/true", undefined)).split("\n");
}

test("a plain camera runs as a user of its own, with no capability and nowhere to write", () => {
  const unit = unitFor("[main]\npipeline = v4l2src device=/dev/video0 ! jpegenc ! rtpjpegpay");
  expect(unit).toEqual(expect.arrayContaining(["DynamicUser=yes", "CapabilityBoundingSet=", "PrivateTmp=yes"]));
  expect(unit.filter((line) => /^(ReadWritePaths|PrivateDevices|ProtectClock|DevicePolicy)=/.test(line))).toEqual([]);
});

test("the folder of a recording is writable", () => {
  const recorder = 't. ! queue ! filesink location="/media/my disk/take.mjpeg"';
  const unit = unitFor(`[main]\npipeline = v4l2src ! jpegenc ! tee name=t ! rtpjpegpay name=stream ${recorder}`);
  expect(unit).toContain('ReadWritePaths="-/media/my disk"');
  expect(unit).not.toContain("DynamicUser=yes");
});

test("so is [recording] folder, unless it lies in the unit's own state folder", () => {
  expect(unitFor("[recording]\nfolder = /media/my disk/takes/")).toContain('ReadWritePaths="-/media/my disk/takes"');
  expect(unitFor("[recording]\nfolder = takes").filter((line) => line.startsWith("ReadWritePaths"))).toEqual([]);
});

test("a Jetson's camera keeps its socket in /tmp", () => {
  const unit = unitFor("[main]\npipeline = nvarguscamerasrc ! nvv4l2h264enc ! rtph264pay");
  expect(unit).toContain("ReadWritePaths=/tmp");
  expect(unit.filter((line) => /^(PrivateTmp|DynamicUser)=/.test(line))).toEqual([]);
});

test("a port below 1024 brings the capability to bind it", () => {
  expect(unitFor("[rtsp]\nport = 554")).toContain("AmbientCapabilities=CAP_NET_BIND_SERVICE");
});

test.each([
  ["pipeline = v4l2src ! jpegenc ! rtpjpegpay", "yes"],
  ["pipeline = libcamerasrc ! jpegenc ! rtpjpegpay", "user net"],
  ["command = rpicam-vid -o -\npipeline = fdsrc ! h264parse ! rtph264pay", "user net"],
])("with %j, RestrictNamespaces is %s", (keys, value) => {
  expect(unitFor(`[main]\n${keys}`).filter((line) => line.startsWith("RestrictN"))).toEqual([
    `RestrictNamespaces=${value}`,
  ]);
});

test("a command's script in /tmp is not hidden from it", () => {
  expect(unitFor("[main]\ncommand = python3 /tmp/feed.py\npipeline = fdsrc ! h264parse ! rtph264pay")).toContain(
    "ReadWritePaths=/tmp",
  );
});
