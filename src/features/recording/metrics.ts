import type { Metric, Series } from "../../core/metrics/format";
import type { Stream } from "../../core/streams/stream";
import type { Recordings } from "./recordings";

export function recordingMetrics(recordings: Recordings, streams: Stream[]): Metric[] {
  const { totals, freeBytes } = recordings;
  const recorded = streams.map((stream): Series => [{ stream: stream.name }, Number(recordings.isRecording(stream))]);
  const free: Series[] = freeBytes === undefined ? [] : [[{}, freeBytes]];
  return [
    ["stream_recording", "1 while the stream is part of a recording.", recorded],
    ["recorded_bytes_total", "Bytes that recordings have put on the disk.", [[{}, totals.bytes]]],
    ["recording_lost_frames_total", "Frames that could not be written in time.", [[{}, totals.lostFrames]]],
    ["recording_lost_messages_total", "Messages that could not be written.", [[{}, totals.lostMessages]]],
    ["recording_failures_total", "Recordings that have failed.", [[{}, totals.failures]]],
    ["recording_free_bytes", "Room on the recordings' disk, when last looked at.", free],
  ];
}
