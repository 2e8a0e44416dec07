/** A pipeline's whole run: it is assembled, sent until it fails or is stopped, and then finishes its own files. */
import { messageOf, UserError } from "../platform/base/errors";
import type { Assembled } from "./assemble";
import { Branches } from "./branches/branches";
import { prepareFilesOf } from "./branches/files";
import { letEosThroughValves } from "./branches/valves";
import type { Channel } from "./channel";
import { deviceFaults, restoreControls } from "./controls";
import { Looping } from "./looping";
import { explained, withSource } from "./open";
import type { Recipe } from "./protocol/jobs";
import { STATS_INTERVAL_MS } from "./protocol/messages";
import { Sender } from "./sender";
import type { WhileWaiting } from "./url/connection";

/** How long a recording gets to write its index. The daemon kills a worker soon after. */
const EOS_TIMEOUT_MS = 4000;
const POLL_INTERVAL_MS = 10;
const MAX_WAITING_COMMANDS = 1 << 16;

/** The daemon hears of the wait for a URL or a pipe as of any other silence, and ends it as a stall. */
function waitingOn(channel: Channel): WhileWaiting {
  const began = performance.now();
  let reportedAt = began;
  let lastAnswered = 0;
  return (silence) => {
    if (channel.isStopping) throw new UserError("it was stopped");
    // With no stall_timeout, viewers may come and go for ever meanwhile. The next worker hears only of those who stay.
    if (channel.backlog > MAX_WAITING_COMMANDS) throw new UserError("the source has still given nothing");
    // The daemon has checked the value, and the command stays to set it once the pipeline runs.
    for (const { id, question } of channel.questions) {
      if (id > lastAnswered && question.type === "set") channel.report({ type: "answer", id, value: question.value });
      lastAnswered = Math.max(lastAnswered, id);
    }
    const now = performance.now();
    if (now < reportedAt + STATS_INTERVAL_MS || channel.congested) return;
    reportedAt = now;
    channel.report({ type: "stats", quietMs: now - began, silence, bitrate: 0, consumers: [] });
  };
}

export function runPipeline(recipe: Recipe, channel: Channel): Promise<void> {
  return withSource(recipe, { dryRun: false, whileWaiting: waitingOn(channel) }, (assembled) =>
    run(assembled, recipe, channel),
  );
}

async function run(assembled: Assembled, recipe: Recipe, channel: Channel): Promise<void> {
  const { pipeline, tracks, elements } = assembled;
  const faults = [
    ...restoreControls(elements, recipe.values),
    ...deviceFaults(elements, recipe.controls).map(({ message }) => message),
  ];
  if (faults.length > 0)
    channel.report({ type: "warning", cause: "controls", message: [...new Set(faults)].join("; ") });
  const hasOwnSink = elements.some(({ isSink }) => isSink);
  const branches = new Branches(pipeline, assembled.sideBranches, channel);
  // Sinks that could not be cut off share the stream's fate.
  const hasTiedSink = pipeline.elements.filter(({ isSink }) => isSink).length > tracks.length;
  await prepareFilesOf(pipeline.elements);
  await branches.start();

  const sender = new Sender(assembled, channel, branches, new Looping(recipe.pipeline, assembled, hasOwnSink));
  try {
    if ((await sender.run()) === "ended") channel.report({ type: "ended" });
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    channel.report({ type: "failed", message: messageOf(await explained(error, recipe)) });
  }
  for (const attendant of assembled.attendants) attendant.close();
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
