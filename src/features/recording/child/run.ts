/** The child that writes one stream's files. It may wait for the disk for as long as that takes, and nobody waits for it. */

import { decodeTap } from "../../../media/rtp/tap-messages";
import { close, makePipe, readSome } from "../../../platform/libc/descriptors";
import { PollSet } from "../../../platform/libc/poll";
import { nameProcess } from "../../../platform/libc/process";
import { Deframer } from "../../../platform/process/framing";
import type { Channel } from "../../../worker/channel";
import type { RecorderInput, RecorderTask } from "../../../worker/protocol/messages";
import { replaySpool } from "./spool-reader";
import { Writer } from "./writer";

/** Frames gather in the pipe for this long, which saves most of the wake-ups. */
const ROUND_MS = 100;
const BUSY_ROUND_MS = 5;
const SYNC_INTERVAL_MS = 250;
const PIPE_BYTES = 1 << 20;
/** Bun collects old objects from its event loop, which never runs here. */
const COLLECTION_INTERVAL_MS = 30_000;

export function runRecorder(task: RecorderTask, channel: Channel): void {
  nameProcess("ros3d-recorder");
  const writer = new Writer(task, channel);
  for (const input of task.inputs) {
    writer.begin(input);
    if (input.spool) writeSpool(input.spool, input.caps, writer);
    else writeFeed(writer, channel);
    writer.finish();
    while (writer.closeWrittenFiles()) Bun.sleepSync(BUSY_ROUND_MS);
  }
  channel.report({ type: "ended" });
}

function writeSpool(spool: NonNullable<RecorderInput["spool"]>, caps: string[], writer: Writer): void {
  const sendMore = replaySpool(spool, caps, {
    get hasRoom() {
      return !writer.isBacklogged;
    },
    write: (track, part, gaps) => writer.push({ track, part, generation: gaps }),
  });
  while (!sendMore()) {
    writer.sync();
    Bun.sleepSync(BUSY_ROUND_MS);
  }
}

/** Returns once the daemon has said stop, and the worker has closed the pipe. */
function writeFeed(writer: Writer, channel: Channel): void {
  const pipe = makePipe(PIPE_BYTES);
  const chunk = new Uint8Array(256 << 10);
  const deframer = new Deframer();
  const polled = new PollSet();
  const due = { sync: 0, collection: 0 };
  // The stream's worker opens the pipe by this name. Our own writing end keeps it from ending before then.
  channel.report({ type: "listening", path: `/proc/${process.pid}/fd/${pipe.reading}` });
  let ownEnd: number | undefined = pipe.writing;

  for (let count = 0; count >= 0; ) {
    let bytes = 0;
    let isBacklogged = writer.isBacklogged;
    for (; bytes < PIPE_BYTES && !isBacklogged; isBacklogged = writer.isBacklogged) {
      count = readSome(pipe.reading, chunk);
      if (count <= 0) break;
      bytes += count;
      for (const body of deframer.push(chunk.subarray(0, count), { borrows: true })) writer.push(decodeTap(body, 0));
    }
    const now = performance.now();
    if (now >= due.sync) {
      due.sync = now + SYNC_INTERVAL_MS;
      writer.sync();
    }
    if (now >= due.collection) {
      if (due.collection > 0) Bun.gc(true);
      due.collection = now + COLLECTION_INTERVAL_MS;
    }
    polled.clear();
    const commands = polled.add(channel.descriptor, "read");
    if (!isBacklogged && (bytes > pipe.capacity / 4 || ownEnd === undefined || !writer.hasBegun))
      polled.add(pipe.reading, "read");
    polled.wait(isBacklogged ? BUSY_ROUND_MS : ROUND_MS);
    if (!channel.queue.isEmpty) channel.queue.flush();
    for (const command of polled.isReady(commands) ? channel.takeCommands() : []) {
      if (command.type === "output") writer.redirect(command.output);
      else if (ownEnd !== undefined) {
        close(ownEnd);
        ownEnd = undefined;
      }
    }
  }
}
