import { expect, test } from "bun:test";
import { replayBudget } from "../../src/media/rtp/fanout";
import { NUMBERING_SLOTS } from "../../src/media/rtp/numbering";
import { initGStreamer } from "../../src/platform/gst/core";
import { assemble } from "../../src/worker/assemble";
import { CaptureClock } from "../../src/worker/capture-clock";
import { FormatReports } from "../../src/worker/format-reports";
import { TrackRing } from "../../src/worker/track-ring";
import { afterTest } from "../support/cleanup";
import { until } from "../support/processes";

initGStreamer([]);

test.each([
  ["x264enc tune=zerolatency ! rtph264pay"],
  ["vp8enc deadline=1 ! rtpvp8pay"],
  ["vp9enc deadline=1 lag-in-frames=0 ! rtpvp9pay"],
])("a new picture size is reported once, behind %s", async (ending) => {
  const camera = "videotestsrc is-live=true ! capsfilter name=size caps=video/x-raw,format=I420,width=64,height=48";
  const { pipeline, tracks: ends, elements } = assemble(`${camera} ! ${ending}`, { dryRun: false });
  const rings = { records: new Float64Array(NUMBERING_SLOTS), budget: replayBudget() };
  const track = new TrackRing(0, rings).connect(ends[0], new CaptureClock(pipeline));
  const reports = [];
  const formats = new FormatReports(ends, [track], { report: (each) => each.type === "playing" && reports.push(each) });
  const runUntil = (condition) =>
    until(() => {
      track.pull(performance.now());
      formats.checkTracks();
      formats.checkCaps();
      return condition();
    }, condition.toString());
  pipeline.play();
  afterTest(() => pipeline.halt());

  await runUntil(() => track.frames > 10);
  expect(reports.at(-1).pictureCaps).toContain("width=64, height=48");
  elements.find(({ name }) => name === "size").configure({ caps: "video/x-raw,format=I420,width=32,height=32" });
  await runUntil(() => reports.at(-1).pictureCaps.includes("width=32, height=32"));
  const changedAt = track.frames;
  await runUntil(() => track.frames > changedAt + 10);
  const settled = reports.length;
  await runUntil(() => track.frames > changedAt + 20);
  expect(reports).toHaveLength(settled);
});
