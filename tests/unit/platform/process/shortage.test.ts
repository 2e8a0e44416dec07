import { expect, test } from "bun:test";
import { join } from "node:path";
import { must, ROOT } from "../../../support/processes";

/** What `message` becomes in a process whose address space is limited, after its start, to `bytes`. */
function explained(bytes, message) {
  const script = `
    const { ShortageWatch } = await import(${JSON.stringify(join(ROOT, "src/platform/process/shortage.ts"))});
    const watch = new ShortageWatch();
    Bun.spawnSync(["prlimit", "--pid", String(process.pid), "--as=${bytes}"]);
    console.log(watch.explain(${JSON.stringify(message)}));`;
  return must([process.execPath, "-e", script]).then((text) => text.trim());
}

test.each([
  ["GStreamer crashed with SIGABRT: a plugin or driver is at fault; see the log", "GStreamer crashed with SIGABRT"],
  ["x264enc0: Can not initialize x264 encoder. (width has to be even)", "x264enc0: Can not initialize x264 encoder."],
])("a tight limit takes the place of the advice in %p", async (message, symptom) => {
  const text = await explained(2_500_000_000, message);
  expect(text).toStartWith("the address space is limited to 2384 MB");
  expect(text).toEndWith(`instead (${symptom})`);
});

test("a tight limit is not blamed for a missing camera", async () => {
  const message = "v4l2src0: Cannot identify device '/dev/video0'.";
  expect(await explained(2_500_000_000, message)).toBe(message);
});
