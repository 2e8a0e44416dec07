import { expect, test } from "bun:test";
import { until } from "../../support/processes";
import { rig } from "./rig";

test("a reload that is the first to ask for a pre-roll starts the stream, with no request", async () => {
  const { reload, stream } = rig("on_demand = true");
  expect(stream.state).toBe("idle");
  reload("on_demand = true\n[recording]\npre_roll = 5s");
  await until(() => stream.state === "playing", "the stream to start");
});

test("mode = always starts nothing in a daemon that is stopped at once", async () => {
  const { hub, stream } = rig("[recording]\nmode = always");
  await hub.close();
  expect(hub.offered.recordings.isRecording(stream)).toBe(false);
});
