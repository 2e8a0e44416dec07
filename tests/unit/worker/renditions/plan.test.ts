import { expect, test } from "bun:test";
import fc from "fast-check";
import { H264_ENCODERS } from "../../../../src/media/codecs/h264-encoders";
import { bitrateFor } from "../../../../src/media/pipeline/encoders";
import { shapeOf } from "../../../../src/media/pipeline/shape";
import { syntaxError } from "../../../../src/media/pipeline/syntax";
import { planFor } from "../../../../src/worker/renditions/plan";
import { holds } from "../../../support/property";

const raw = (width, height, memory = "") =>
  `video/x-raw${memory}, format=(string)NV12, width=(int)${width}, height=(int)${height}, framerate=(fraction)30/1`;
const encoder = (name) => H264_ENCODERS.find(({ factory }) => factory === name);

test("no side grows or is odd, and the aspect ratio stays", () => {
  const side = fc.integer({ min: 64, max: 4096 });
  holds(
    fc.property(side, side, side, (width, height, wanted) => {
      const shape = shapeOf({ codec: "H264", height: wanted }, raw(width, height));
      expect([shape.width % 2, shape.height % 2]).toEqual([0, 0]);
      expect(shape.width).toBeLessThanOrEqual(width);
      expect(shape.height).toBeLessThanOrEqual(Math.min(height, wanted + 1));
      expect(Math.abs(shape.width - (shape.height * width) / height)).toBeLessThanOrEqual(2);
    }),
  );
});

test("a frame rate is lowered, and never raised", () => {
  const plan = (framerate) => planFor({ codec: "H264", framerate }, raw(640, 360), encoder("x264enc"));
  expect(plan(12.5).caps).toEndWith("height=(int)360, framerate=(fraction)12500/1000");
  expect(plan(12.5).description).toContain("key-int-max=25");
  expect(plan(60)).toMatchObject({ caps: raw(640, 360), shape: { framerate: 30 } });
});

test("frames stay in a GPU's memory for its own encoder, and are fetched for another", () => {
  const text = (name) =>
    planFor({ codec: "H264", height: 360 }, raw(1280, 720, "(memory:NVMM)"), encoder(name)).description;
  expect(text("nvv4l2h264enc")).toMatch(
    /! nvvidconv ! video\/x-raw\(memory:NVMM\),format=NV12,width=640,[^!]*! nvv4l2h264enc/,
  );
  expect(text("x264enc")).toMatch(/! nvvidconv ! video\/x-raw,width=640,[^!]*! videoconvert/);
});

test.each(H264_ENCODERS.map(({ factory }) => factory))("%s gets the bitrate in a text that GStreamer reads", (name) => {
  const { description } = planFor({ codec: "H264", bitrate: 777 }, raw(640, 360), encoder(name));
  expect(syntaxError(description)).toBeUndefined();
  expect(description).toMatch(/^(v4l2|nvv4l2|mpp|open)/.test(name) ? /(bitrate|bps)=777000\b/ : /bitrate=777\b/);
});

test("the default bitrates are the documented ones", () => {
  expect(bitrateFor({ width: 640, height: 360, framerate: 30 })).toBe(820);
  expect(bitrateFor({ width: 1280, height: 720, framerate: 30 })).toBe(2500);
});
