/** The child that makes every stream's live.mp4. Its fragments go to the daemon, which has the viewers. */
import { captureMark } from "../../../api/capture-mark";
import { codecOf } from "../../../media/codecs";
import type { Encoded } from "../../../media/frames/depayloader";
import type { Frame } from "../../../media/frames/frame";
import type { LiveTask } from "../../../media/frames/live-messages";
import { LiveOutput } from "../../../media/frames/live-output";
import { formatOf } from "../../../media/rtp/caps";
import { dateOffset } from "../../../platform/libc/time";
import { serveOutputs } from "../../../platform/process/output-loop";
import type { Mp4Header, MuxerMessages } from "../messages";
import { fragmentHead, header } from "./boxes";
import { LiveFile } from "./live-file";
import { describeTrack } from "./sample-entries";

class Mp4Output extends LiveOutput<LiveTask, Mp4Header> {
  private readonly codecs = this.task.caps.map((caps) => codecOf(formatOf(caps)));

  protected get isFull(): boolean {
    return this.host.isCongested;
  }

  protected open(firstFrames: Frame<Encoded>[]): LiveFile<Encoded> {
    const tracks = firstFrames.map(({ track, data }) => ({
      track,
      display: data.display,
      ...describeTrack(data.caps, this.codecs[track]?.liveMp4),
    }));
    this.host.report({
      type: "header",
      mimeType: `${tracks[0]?.size ? "video" : "audio"}/mp4; codecs="${tracks.map(({ codec }) => codec).join(",")}"`,
      timescales: tracks.map(({ timescale }) => timescale),
      bytes: header(tracks).toString("base64"),
    });
    return new LiveFile(tracks, (sample, encoded, captureTime) => {
      const data = encoded?.buffer.bytes() ?? (tracks[sample.trackId - 1]?.silence as Uint8Array);
      const mark = captureTime && tracks[sample.trackId - 1]?.size ? captureMark(captureTime + dateOffset()) : [];
      this.host.sendData([fragmentHead({ ...sample, data }), data, mark]);
    });
  }

  protected override take(frame: Frame<Encoded>): void {
    const durationOf = this.codecs[frame.track]?.liveMp4?.durationOf;
    if (durationOf) frame.duration = durationOf(frame.data.buffer.bytes());
    super.take(frame);
  }
}

export function run(args: string[]): Promise<never> {
  return serveOutputs<MuxerMessages>("ros3d-muxer", args, (task, host) => new Mp4Output(task, host));
}
