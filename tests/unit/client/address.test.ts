import { expect, test } from "bun:test";
import { deviceUrl } from "../../../src/client/address";

test.each([
  ["camera.local", "http://camera.local:9918/"],
  ["10.0.0.5:80", "http://10.0.0.5/"],
  ["::1", "http://[::1]:9918/"],
  ["fd00::5", "http://[fd00::5]:9918/"],
  ["[fd00::5]:9000", "http://[fd00::5]:9000/"],
  ["http://camera:9000/", "http://camera:9000/"],
  ["http://camera:9000/dev/virtualcamera", "http://camera:9000/"],
  ["https://proxy.example/rig", "https://proxy.example/rig/"],
])("%s names %s", (typed, url) => {
  expect(deviceUrl(typed).href).toBe(url);
});

test.each([
  ["camera:70000", "from 1 to 65535"],
  ["camera:", "from 1 to 65535"],
  ["rtsp://camera:8554/stream", "not the device's API"],
  ["me:secret@camera", "--token"],
  ["two words", "not a host"],
  ["", "not a host"],
])("%p is refused with the reason", (typed, reason) => {
  expect(() => deviceUrl(typed)).toThrow(reason);
});
