/** The child that makes live.mp4. Packets come in on the tap's socket, and fragments go back on it. */
import { UserError } from "../../common/base/errors";
import { Deframer, emptyFrame } from "../../common/channel/framing";
import { type MuxerTask, WORKER_FD } from "../../common/channel/messages";
import { decodeTap } from "../../common/channel/tap";
import { readSome } from "../../common/libc/descriptors";
import { PollSet } from "../../common/libc/poll";
import { nameProcess } from "../../common/libc/process";
import { formatOf } from "../../common/rtp/caps";
import { type Channel, queueFor } from "../channel";
import { Depayloader, type Encoded } from "../recorder/depayloader";
import type { Frame } from "../recorder/frame";
import { fragmentHead, header } from "./boxes";
import { LiveFile } from "./live-file";
import { opusDuration, SILENCE } from "./opus";
import { describeTrack } from "./sample-entries";
import { Sequencer } from "./sequencer";

const CHECK_INTERVAL_MS = 1000;
/** Bun collects old objects from its event loop, which never runs here. */
const COLLECTION_INTERVAL_MS = 30_000;
/** The first fragments come all at once, and may be as much as a ring holds. */
const MAX_UNSENT_BYTES = 64 << 20;

export function runMuxer(task: MuxerTask, channel: Channel): void {
  nameProcess("ros3d-muxer");
  const output = queueFor(WORKER_FD.tap, MAX_UNSENT_BYTES);
  const open = (samples: Frame<Encoded>[]): LiveFile<Encoded> => {
    const tracks = samples.map(({ track, data }) => ({ track, ...describeTrack(data.caps) }));
    channel.report({
      type: "header",
      mimeType: `${tracks[0]?.size ? "video" : "audio"}/mp4; codecs="${tracks.map(({ codec }) => codec).join(",")}"`,
      timescales: tracks.map(({ timescale }) => timescale),
      bytes: header(tracks).toString("base64"),
    });
    return new LiveFile(tracks, (sample, encoded) => {
      const data = encoded?.buffer.bytes() ?? SILENCE.data;
      const head = fragmentHead({ ...sample, data });
      const { frame, body } = emptyFrame(head.length + data.length);
      body.set(head);
      body.set(data, head.length);
      if (!output.write(frame)) throw new UserError("the daemon does not read the muxer's fragments");
    });
  };
  const sequencer = new Sequencer<Encoded>(
    { hasAudio: task.caps.length > 1, hasBFrames: task.hasBFrames },
    { open, end: (reason) => channel.report({ type: "outdated", reason }) },
  );
  const take = (frame: Frame<Encoded>): void => {
    if (frame.data.caps.startsWith("audio/x-opus")) frame.duration = opusDuration(frame.data.buffer.bytes());
    sequencer.push(frame, performance.now());
  };
  const inputs = task.caps.map((caps, track) => new Depayloader(track, formatOf(caps), take));
  channel.report({ type: "ready" });

  const chunk = new Uint8Array(256 << 10);
  const deframer = new Deframer();
  const polled = new PollSet();
  const due = { check: 0, collection: performance.now() + COLLECTION_INTERVAL_MS };
  for (;;) {
    if (!channel.queue.isEmpty) channel.queue.flush();
    polled.clear();
    // It takes no packets while fragments wait, so the daemon's rings are the only queue.
    polled.add(WORKER_FD.tap, output.isEmpty ? "read" : "write");
    polled.wait(CHECK_INTERVAL_MS);
    output.flush();
    const count = output.isEmpty ? readSome(WORKER_FD.tap, chunk) : 0;
    if (count < 0) return;
    for (const body of deframer.push(chunk.subarray(0, count), { borrows: true })) {
      const { track, part, generation } = decodeTap(body, 0);
      inputs[track]?.push(part, generation);
    }
    const now = performance.now();
    if (now >= due.check) {
      due.check = now + CHECK_INTERVAL_MS;
      for (const input of inputs) input.check();
    }
    if (now >= due.collection) {
      due.collection = now + COLLECTION_INTERVAL_MS;
      Bun.gc(true);
    }
  }
}
