import { toArrayBuffer } from "bun:ffi";
import { expect, test } from "bun:test";
import { replayBudget } from "../../../src/media/rtp/fanout";
import { NUMBERING_SLOTS } from "../../../src/media/rtp/numbering";
import { sequenceOf } from "../../../src/media/rtp/packet";
import { TrackRing } from "../../../src/worker/track-ring";

const CLOCK = { bootTimeAt: () => 0, isPlausible: () => true };

/** A pipeline's end, with a packet for each frame that is given. Only a whole frame's has the marker. */
function endsWith(...frames) {
  const samples = frames.map((frame, number) => ({
    length: 1,
    runningTime: () => 0,
    release: () => undefined,
    copy(_, address, offset) {
      const packet = [0x80, frame === "whole" ? 0xe0 : 0x60, 0, number, 0, 0, number, 0, 0, 0, 0, 1, 0x10, 0];
      new Uint8Array(toArrayBuffer(address, offset, packet.length)).set(packet);
      return packet.length;
    },
  }));
  return { sink: { caps: "application/x-rtp, media=video, encoding-name=VP8", pull: () => samples.shift() } };
}

test("a pipeline that is replaced in the middle of a frame leaves no gap in the sequence", () => {
  const track = new TrackRing(0, { records: new Float64Array(NUMBERING_SLOTS), budget: replayBudget() });
  track.connect(endsWith("whole", "begun"), CLOCK).pull(0);
  track.disconnect();
  track.connect(endsWith("whole"), CLOCK).pull(1);
  const { ring } = track.fanout;
  expect(Array.from({ length: ring.head }, (_, index) => sequenceOf(ring.at(index).data, 0))).toEqual([0, 1, 2]);
});
