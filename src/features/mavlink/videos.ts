import type { Stream } from "../../core/streams/stream";
import type { Manifest, Recordings } from "../recording/public";

/** What a recording that was asked for by MAVLink is called in the list. */
export const RECORDING_NAME = "MAVLink";

/** Starts and stops takes by camera, where Recordings knows them by id. Both are repeatable, and leave the loop alone. */
export class Videos {
  private readonly starting = new Map<Stream, Promise<unknown>>();

  constructor(private readonly recordings: Recordings) {}

  /** The take in progress, whoever started it. */
  of(stream: Stream): Manifest | undefined {
    const take = this.recordings.takeOf(stream);
    return take?.id ? take : undefined;
  }

  /** The cameras that one command addresses share a recording, so that a stereo pair stays one. */
  async start(stream: Stream, addressed: Stream[]): Promise<void> {
    const isFree = (each: Stream): boolean => !this.starting.has(each) && !this.recordings.takeOf(each);
    stream.requireEnabled();
    if (isFree(stream)) {
      const streams = addressed.filter(isFree);
      const started = this.recordings
        .start({ name: RECORDING_NAME, streams: streams.map(({ name }) => name) }, "guest")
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
