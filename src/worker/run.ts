/** A pipeline's whole run: it is assembled, sent until it fails or is stopped, and then finishes its own files. */
import { UserError } from "../common/base/errors";
import type { Recipe } from "../common/channel/jobs";
import { type Assembled, assemble } from "./assemble";
import { Branches } from "./branches/branches";
import { fileSinksIn, prepareFiles } from "./branches/files";
import { letEosThroughValves } from "./branches/valves";
import type { Channel } from "./channel";
import { restoreControls } from "./controls";
import { Looping } from "./looping";
import { Sender } from "./sender";

/** How long a recording gets to write its index. The daemon kills a worker soon after. */
const EOS_TIMEOUT_MS = 4000;
const POLL_INTERVAL_MS = 10;

export async function runPipeline(recipe: Recipe, channel: Channel): Promise<void> {
  const assembled = assemble(recipe.pipeline, { dryRun: false });
  const { pipeline, tracks, elements } = assembled;
  restoreControls(elements, recipe.values);
  const hasOwnSink = elements.some(({ isSink }) => isSink);
  const branches = new Branches(pipeline, assembled.sideBranches, channel);
  // Sinks that could not be cut off share the stream's fate.
  const hasTiedSink = pipeline.elements.filter(({ isSink }) => isSink).length > tracks.length;
  await prepareFiles(fileSinksIn(pipeline.elements));
  await branches.start();

  const sender = new Sender(assembled, channel, branches, new Looping(recipe.pipeline, assembled, hasOwnSink));
  try {
    if ((await sender.run()) === "ended") channel.report({ type: "ended" });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    channel.report({ type: "failed", message: error.message });
  }
  sender.drainFeeds();
  // A pipeline that never produced a packet has nothing to finish, and would not pass the EOS on.
  if (hasOwnSink && tracks.some(({ sink }) => sink.hasData))
    finishFiles(assembled, branches, hasTiedSink && !sender.bus.ended);
  pipeline.halt();
}

function finishFiles({ pipeline, tracks, elements }: Assembled, branches: Branches, waitForMain: boolean): void {
  for (const { sink } of tracks) sink.configure({ sync: false, drop: true, "wait-on-eos": false });
  letEosThroughValves(elements);
  for (const branch of branches.all) branch.finish();
  pipeline.sendEos();
  let mainEnded = !waitForMain;
  // Counting rounds, rather than reading the clock, leaves out any time for which this process is paused.
  for (let round = 0; round < EOS_TIMEOUT_MS / POLL_INTERVAL_MS; round++) {
    mainEnded ||= pipeline.takeMessages().some(({ kind }) => kind === "eos");
    branches.step();
    if (mainEnded && branches.all.every(({ isFinished }) => isFinished)) return;
    Bun.sleepSync(POLL_INTERVAL_MS);
  }
}
