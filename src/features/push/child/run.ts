/** The child that publishes some tracks to one server, over one connection. The daemon starts another for the next. */

import type { Encoded } from "../../../media/frames/depayloader";
import { Sequencer } from "../../../media/frames/sequencer";
import { TapInput } from "../../../media/frames/tap-input";
import { adopt } from "../../../platform/libc/descriptors";
import { PollSet } from "../../../platform/libc/poll";
import { nameProcess } from "../../../platform/libc/process";
import type { Channel } from "../../../worker/channel";
import { type PushTask, WORKER_FD } from "../../../worker/protocol/messages";
import { Publication } from "./publication";

const CHECK_INTERVAL_MS = 250;
const BUSY_ROUND_MS = 20;

export function runPusher(task: PushTask, channel: Channel): void {
  nameProcess("ros3d-pusher");
  adopt(WORKER_FD.tap);
  let publication: Publication | undefined;
  const sequencer = new Sequencer<Encoded>(
    { hasAudio: task.caps.length > 1, hasBFrames: task.hasBFrames },
    {
      open(samples) {
        publication = new Publication(task, samples);
        return publication;
      },
      end: (reason) => channel.report({ type: "outdated", reason }),
    },
  );
  const input = new TapInput(task.caps, (frame) => sequencer.push(frame, performance.now()));
  channel.report({ type: "ready" });

  const polled = new PollSet();
  for (let checkAt = 0; ; ) {
    if (!channel.queue.isEmpty) channel.queue.flush();
    // It takes no packets while the server is behind, so the daemon's rings are the only queue, and its consumers skip.
    const isBacklogged = publication?.isBacklogged;
    polled.clear();
    if (!isBacklogged) polled.add(WORKER_FD.tap, "read");
    polled.wait(isBacklogged ? BUSY_ROUND_MS : CHECK_INTERVAL_MS);
    if (!isBacklogged && !input.read()) return;
    const now = performance.now();
    input.doChores(now);
    if (now < checkAt) continue;
    checkAt = now + CHECK_INTERVAL_MS;
    publication?.check(now);
    channel.report({ type: "pushing", isLive: publication?.isLive ?? false });
  }
}
