/**
 * The child that makes every stream's live.mp4. Its fragments go to the daemon, which has the viewers, and numbers them
 * for each. mp4mux is not used, since it holds each frame back until the next one of every track has come.
 */
import { captureMark } from "../../../api/capture-mark";
import { codecOf } from "../../../media/codecs";
import type { Encoded } from "../../../media/frames/depayloader";
import type { Frame } from "../../../media/frames/frame";
import type { LiveTask } from "../../../media/frames/live-messages";
import { LiveOutput } from "../../../media/frames/live-output";
import { fragmentHead } from "../../../media/mp4/fragment";
import { fragmentedHeader, mimeTypeOf } from "../../../media/mp4/header";
import { describeTrack } from "../../../media/mp4/sample-entries";
import { formatOf } from "../../../media/rtp/caps";
import { UserError } from "../../../platform/base/errors";
import { dateOffset } from "../../../platform/libc/time";
import { serveOutputs } from "../../../platform/process/output-loop";
import type { Mp4Header, MuxerMessages } from "../messages";
import { LiveFile } from "./live-file";

class Mp4Output extends LiveOutput<LiveTask, Mp4Header> {
  private readonly codecs = this.task.caps.map((caps) => codecOf(formatOf(caps)));

  protected get isFull(): boolean {
    return this.host.isCongested;
  }

  protected open(firstFrames: Frame<Encoded>[]): LiveFile<Encoded> {
    const tracks = firstFrames.map(({ track, data: { caps, display } }) => {
      const { label, liveMp4 } = this.codecs[track] ?? {};
      const description = describeTrack(caps);
      if (!description) throw new UserError(`its ${label} comes without the configuration that an MP4 needs`);
      return { ...description, track, display, silenceMs: liveMp4?.hasPauses ? description.silence?.durationMs : 0 };
    });
    this.host.report({
      type: "header",
      mimeType: mimeTypeOf(tracks),
      timescales: tracks.map(({ timescale }) => timescale),
      bytes: fragmentedHeader(tracks).toString("base64"),
    });
    return new LiveFile(tracks, (sample, encoded, captureTime) => {
      const data = encoded?.buffer.bytes() ?? (tracks[sample.trackId - 1]?.silence?.data as Uint8Array);
      const mark = captureTime && tracks[sample.trackId - 1]?.size ? captureMark(captureTime + dateOffset()) : [];
      const head = fragmentHead(sample.trackId, sample.decodeTime, [{ ...sample, size: data.length }]);
      this.host.sendData([head, data, mark]);
    });
  }

  protected override take(frame: Frame<Encoded>): void {
    const durationOf = this.codecs[frame.track]?.mp4?.durationOf;
    if (durationOf) frame.duration = durationOf(frame.data.buffer.bytes());
    super.take(frame);
  }
}

export function run(args: string[]): Promise<never> {
  return serveOutputs<MuxerMessages>("ros3d-muxer", args, (task, host) => new Mp4Output(task, host));
}
