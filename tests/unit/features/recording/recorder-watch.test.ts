import { expect, test } from "bun:test";
import { HUNG, RecorderWatch } from "../../../../src/features/recording/recorder-watch";

test.each([
  ["alone, it waits for its disk", { loopMs: 500, outputsMs: 10_000 }, "the disk does not answer", undefined],
  ["beside streams that are written, it hangs", { loopMs: 0, outputsMs: 200 }, "its recorder does not answer", HUNG],
  ["in a silent loop, it hangs", { loopMs: 5000, outputsMs: 10_000 }, "its recorder does not answer", HUNG],
])(
  "a silent output, while a thread waits for a disk that passes its test: %s",
  async (_, silence, trouble, verdict) => {
    let [now, closedFor] = [0, undefined];
    const output = { silence: () => silence, close: (failure) => (closedFor = failure) };
    const watch = new RecorderWatch(
      output,
      async () => {},
      { now: () => now },
      () => true,
    );
    watch.hear();
    for (; now < 10_000; now += 1000) await watch.check();
    expect([watch.trouble, closedFor]).toEqual([trouble, verdict]);
  },
);
