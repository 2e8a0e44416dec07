/** A clipper: the child that reads footage for one request at a time. It may wait for its disk, and yields to all else. */
import { readSync, writeSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { setPriority } from "node:os";
import { basename } from "node:path";
import { Pieces } from "../../../platform/base/pieces";
import { Refusal } from "../../../platform/base/refusal";
import { makeBlocking } from "../../../platform/libc/lifeline";
import { becomeChild, exitAtOnce } from "../../../platform/libc/process";
import { CHANNEL_FD, Deframer, emptyFrame, jsonFrame } from "../../../platform/process/framing";
import { clipOf } from "./clip";
import { endConversions } from "./convert";
import { fragmentsOf } from "./fragments";
import { bytesAt } from "./frames";
import type { ClipperCommand, ClipperReport, Job } from "./messages";

/** The kernel also derives the priority of its reads from this. */
const LOWEST_PRIORITY = 19;

function send(bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length; ) at += writeSync(CHANNEL_FD, bytes, at);
}

const report = (message: ClipperReport): void => send(jsonFrame(message));

function* commands(): Generator<ClipperCommand> {
  const deframer = new Deframer();
  const chunk = Buffer.alloc(64 << 10);
  for (let count = readSync(CHANNEL_FD, chunk); count > 0; count = readSync(CHANNEL_FD, chunk))
    for (const body of deframer.push(chunk.subarray(0, count))) yield JSON.parse(body.toString());
}

async function prepare(job: Job): Promise<Pieces> {
  endConversions();
  const files = job.files.map(({ path, ...file }) => ({ ...file, name: basename(path), open: () => bytesAt(path) }));
  const { headers, pieces } = await (job.type === "clip"
    ? clipOf(files, job.range, job.isOpenEnded)
    : fragmentsOf(files, job.wish));
  const product = new Pieces(pieces);
  const [head = ""] = (await pieces[0]?.read()) ?? [];
  report({ type: "ready", size: product.size, headers, tag: Bun.hash(head).toString(36) });
  return product;
}

export async function run([parent]: string[]): Promise<never> {
  becomeChild(Number(parent), "ros3d-clipper");
  setPriority(LOWEST_PRIORITY);
  // If memory runs out, the kernel ends this process rather than a recorder.
  await writeFile("/proc/self/oom_score_adj", "1000").catch(() => undefined);
  makeBlocking(CHANNEL_FD);
  let product = new Pieces([]);
  let room: Buffer | undefined;
  for (const command of commands()) {
    try {
      if (command.type === "read") {
        const { frame, body } = emptyFrame(Math.max(0, Math.min(command.length, product.size - command.at)), room);
        if (frame.length > (room?.length ?? 0)) room = frame;
        await product.read(command.at, body);
        report({ type: "bytes" });
        send(frame);
      } else {
        // The last job's index may be large, and Bun would collect it only from its event loop.
        product = new Pieces([]);
        Bun.gc(true);
        product = await prepare(command);
      }
    } catch (error) {
      const { reason, message } = Refusal.from(error);
      report({ type: "refused", reason, message });
    }
  }
  exitAtOnce(0);
}
