import type { Recording } from "../../../common/api/types";
import type { Recordings } from "../../recordings/recordings";
import type { Stream } from "../../streams/stream";

/** What a recording that was asked for by MAVLink is called in the list. */
export const RECORDING_NAME = "MAVLink";

/** Starts and stops recordings by camera, where Recordings knows them by id. Both are repeatable. */
export class Videos {
  private readonly starting = new Map<Stream, Promise<unknown>>();

  constructor(private readonly recordings: Recordings) {}

  /** The one in progress, whoever started it. */
  of(stream: Stream): Recording | undefined {
    if (!this.recordings.isRecording(stream)) return undefined;
    return this.recordings.inProgress.find(({ streams }) => streams.includes(stream.name));
  }

  /** The cameras that one command addresses share a recording, so that a stereo pair stays one. */
  async start(stream: Stream, addressed: Stream[]): Promise<void> {
    const isFree = (each: Stream): boolean => !this.starting.has(each) && !this.recordings.isRecording(each);
    stream.requireEnabled();
    if (isFree(stream)) {
      const streams = addressed.filter(isFree);
      const started = this.recordings
        .start({ name: RECORDING_NAME, streams: streams.map(({ name }) => name) }, { mayDelete: false })
        .finally(() => {
          for (const each of streams) this.starting.delete(each);
        });
      for (const each of streams) this.starting.set(each, started);
    }
    await this.starting.get(stream);
  }

  async stop(stream: Stream): Promise<void> {
    await this.starting.get(stream)?.catch(() => undefined);
    const recording = this.of(stream);
    if (recording) await this.recordings.stop(recording.id);
  }
}
