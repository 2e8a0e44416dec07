/** The encoders are the stand-ins of fixtures/board-plugin.c, which ignore a force-key-unit event as NVIDIA's do. */
import { expect, test } from "bun:test";
import { startDaemon } from "../support/daemon";
import { withTestPlugin } from "../support/plugin";
import { must, until } from "../support/processes";
import { renditionOf, watch } from "../support/renditions";

const CAMERA = "nvarguscamerasrc ! video/x-raw(memory:NVMM),format=NV12,width=320,height=240,framerate=30/1";
const H264 = "nvv4l2h264enc idrinterval=3000 ! h264parse";

const jetson = async () => ({ env: { ...(await withTestPlugin("board")), BOARD: "jetson" } });

const isH264Key = ({ nals }) => nals.includes(5);
/** IDR_W_RADL, IDR_N_LP or CRA, whole or as a fragment (RFC 7798, 4.4.3). */
function isH265Key({ data }) {
  const type = (data[12] >> 1) & 63;
  return [19, 20, 21].includes(type === 49 ? data[14] & 63 : type);
}

/** The number of each frame that is a key frame. */
function keyFramesOf({ packets }, isKey = isH264Key) {
  const times = [...new Set(packets.map(({ timestamp }) => timestamp))];
  return [...new Set(packets.filter(isKey).map(({ timestamp }) => times.indexOf(timestamp)))];
}

test("the stand-in makes no key frame for the event, and one for the signal", async () => {
  const script = `
import gi
gi.require_version("Gst", "1.0")
from gi.repository import Gst
Gst.init(None)
pipeline = Gst.parse_launch("${CAMERA} ! nvv4l2h264enc name=encoder idrinterval=3000 ! appsink name=sink")
sink, encoder = pipeline.get_by_name("sink"), pipeline.get_by_name("encoder")
keys = lambda: sum(not sink.emit("pull-sample").get_buffer().has_flags(Gst.BufferFlags.DELTA_UNIT) for _ in range(15))
pipeline.set_state(Gst.State.PLAYING)
first = keys()
sink.send_event(Gst.Event.new_custom(Gst.EventType.CUSTOM_UPSTREAM, Gst.Structure.new_from_string("GstForceKeyUnit")))
after_event = keys()
encoder.emit("force-IDR")
print(first, after_event, keys())`;
  expect(await must(["/usr/bin/python3", "-c", script], await jetson())).toBe("1 0 1\n");
});

test.each([
  ["nvv4l2h264enc", `${H264} ! rtph264pay`, isH264Key],
  ["nvv4l2h265enc", "nvv4l2h265enc idrinterval=3000 ! h265parse ! rtph265pay", isH265Key],
  [
    "an encoder inside a bin",
    `queue name=in ( queue name=inner ! ${H264} ! queue name=out ) in. ! inner. out. ! rtph264pay`,
    isH264Key,
  ],
])("%s in the pipeline makes a key frame for a joiner, and one on request", async (_, ending, isKey) => {
  const daemon = await startDaemon({ main: { pipeline: `${CAMERA} ! ${ending}` } }, await jetson());
  const steady = await watch(daemon);
  await steady.moreFrames(45);
  const before = keyFramesOf(steady, isKey).length;
  await watch(daemon);
  await until(() => keyFramesOf(steady, isKey).length === before + 1, "the joiner's key frame");
  await daemon.post("/api/v1/streams/stream/keyframe");
  await until(() => keyFramesOf(steady, isKey).length === before + 2, "the requested key frame");
  expect(await daemon.stream()).toMatchObject({ state: "playing", restarts: 0 });
});

test.each([
  ["that the daemon has chosen", {}],
  ["of its own pipeline", { pipeline: `nvvidconv ! ${H264} ! rtph264pay` }],
])("a rendition's encoder %s makes a key frame for a joiner", async (_, keys) => {
  const config = { main: { pipeline: `${CAMERA} ! ${H264} ! rtph264pay` }, "rendition.low": { height: 120, ...keys } };
  const daemon = await startDaemon(config, await jetson());
  const steady = await watch(daemon, "low");
  expect(await renditionOf(daemon)).toMatchObject({ encoder: "nvv4l2h264enc" });
  // By itself, the chosen encoder makes one every 60 frames.
  const hasEarlyKey = () => keyFramesOf(steady).some((frame, index, all) => index > 1 && frame - all[index - 1] < 55);
  await until(
    async () => {
      await watch(daemon, "low");
      await steady.moreFrames(20);
      return hasEarlyKey();
    },
    "a key frame before its time",
    20_000,
  );
  expect(await daemon.stream()).toMatchObject({ restarts: 0 });
});
