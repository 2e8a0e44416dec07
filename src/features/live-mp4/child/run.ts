/** The child that makes live.mp4. Packets come in on the tap's socket, and fragments go back on it. */
import { captureMark } from "../../../api/capture-mark";
import type { Encoded } from "../../../media/frames/depayloader";
import type { Frame } from "../../../media/frames/frame";
import { Sequencer } from "../../../media/frames/sequencer";
import { CHECK_INTERVAL_MS, TapInput } from "../../../media/frames/tap-input";
import { UserError } from "../../../platform/base/errors";
import { PollSet } from "../../../platform/libc/poll";
import { nameProcess } from "../../../platform/libc/process";
import { emptyFrame } from "../../../platform/process/framing";
import { type Channel, queueFor } from "../../../worker/channel";
import { type MuxerTask, WORKER_FD } from "../../../worker/protocol/messages";
import { fragmentHead, header } from "./boxes";
import { LiveFile } from "./live-file";
import { opusDuration, SILENCE } from "./opus";
import { describeTrack } from "./sample-entries";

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
    return new LiveFile(tracks, (sample, encoded, captureTime) => {
      const data = encoded?.buffer.bytes() ?? SILENCE.data;
      const head = fragmentHead({ ...sample, data });
      const mark = captureTime && tracks[sample.trackId - 1]?.size ? captureMark(captureTime) : [];
      const { frame, body } = emptyFrame(head.length + data.length + mark.length);
      body.set(head);
      body.set(data, head.length);
      body.set(mark, head.length + data.length);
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
  const input = new TapInput(task.caps, take);
  channel.report({ type: "ready" });

  const polled = new PollSet();
  for (;;) {
    if (!channel.queue.isEmpty) channel.queue.flush();
    polled.clear();
    // It takes no packets while fragments wait, so the daemon's rings are the only queue.
    polled.add(WORKER_FD.tap, output.isEmpty ? "read" : "write");
    polled.wait(CHECK_INTERVAL_MS);
    output.flush();
    if (output.isEmpty && !input.read()) return;
    input.doChores(performance.now());
  }
}
