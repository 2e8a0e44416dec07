/** A pipeline's whole run: it is assembled, sent until it fails or is stopped, and then finishes its own files. */
import { UserError } from "../common/base/errors";
import type { Recipe } from "../common/channel/jobs";
import { type Assembled, assemble } from "./assemble";
import type { Channel } from "./channel";
import { restoreControls } from "./controls";
import { protectRecordings } from "./own-files";
import { Sender } from "./sender";

/** How long a recording gets to write its index. The daemon kills a worker soon after. */
const EOS_TIMEOUT_MS = 4000;
const POLL_INTERVAL_MS = 20;

export function runPipeline(recipe: Recipe, channel: Channel): void {
  const assembled = assemble(recipe.pipeline, { dryRun: false });
  const { pipeline, tracks } = assembled;
  const { elements } = pipeline;
  restoreControls(pipeline, recipe.values);
  protectRecordings(elements);
  const sender = new Sender(assembled, channel);
  try {
    sender.run();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    channel.report({ type: "failed", message: error.message });
  }
  const hasOwnSink = elements.filter((element) => element.isSink).length > tracks.length;
  // A pipeline that never produced a packet has nothing to finish, and would not pass the EOS on.
  if (hasOwnSink && !sender.bus.ended && tracks.some(({ sink }) => sink.caps)) finishRecordings(assembled);
  pipeline.halt();
}

function finishRecordings({ pipeline, tracks }: Assembled): void {
  for (const { sink } of tracks) sink.configure({ sync: false, drop: true, "wait-on-eos": false });
  pipeline.sendEos();
  const deadline = performance.now() + EOS_TIMEOUT_MS;
  while (performance.now() < deadline && !pipeline.takeMessages().some(({ kind }) => kind === "eos")) {
    Bun.sleepSync(POLL_INTERVAL_MS);
  }
}
