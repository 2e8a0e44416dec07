import { Joiner } from "../../media/frames/joiner";
import type { TrackFormat } from "../../media/rtp/caps";
import type { Transport } from "../../media/rtp/consumer";
import { hasMarker, withLengths } from "../../media/rtp/packet";
import { RING_BYTES } from "../../media/rtp/ring";
import { Alarm, type Clock } from "../../platform/base/clock";
import { Refusal } from "../../platform/base/refusal";
import type { Deliveries } from "../delivery/delivery";
import type { Engine } from "../engine/engine";
import type { Rendition } from "../streams/rendition";
import { renditionOf, select } from "../streams/selection";
import type { Stream } from "../streams/stream";

/** A frame this much older than the request is still the current one. */
const MAX_FRAME_AGE_MS = 50;
/** A photo waits this long for the frame of its moment. */
const MAX_ENCODER_DELAY_MS = 3000;
/** With no further frame for this long, the latest one will do. */
const FRESH_FRAME_TIMEOUT_MS = 1000;
const START_WAIT_MS = 6000;
/** A request this soon after the last is taken to be one of a series. */
const SERIES_GAP_MS = 4000;

export interface Snapshot {
  jpeg: Uint8Array;
  /** Since 1970. */
  captureTime: number;
}

/**
 * A stream's current picture, when someone asks for it. One alone is decoded in a child, from what the ring holds, and
 * needs no further frame. A series comes from the worker, which keeps its encoder and any decoder between them.
 */
export class Snapshots {
  private readonly inProgress = new Map<Stream | Rendition, Promise<Snapshot>>();
  private readonly lastTaken = new WeakMap<Stream | Rendition, number>();

  constructor(
    private readonly deliveries: Deliveries,
    private readonly engine: Engine,
    private readonly clock: Clock,
  ) {}

  /** Those who ask meanwhile share the one decode. */
  of(stream: Stream, renditionName?: string): Promise<Snapshot> {
    const key = renditionOf(stream, renditionName) ?? stream;
    return this.inProgress.getOrInsertComputed(key, () => {
      const isSeries = this.clock.now() - (this.lastTaken.get(key) ?? -Infinity) < SERIES_GAP_MS;
      return this.take(stream, renditionName, isSeries).finally(() => {
        this.inProgress.delete(key);
        this.lastTaken.set(key, this.clock.now());
      });
    });
  }

  /**
   * Always of the stream as it is encoded, and so of a frame that a recording has. It is the last one captured by
   * `moment`, however late its encoder gives it out, so that several cameras' photos belong together.
   */
  photoOf(stream: Stream, moment: number): Promise<Snapshot> {
    return this.take(stream, undefined, false, moment);
  }

  private async take(
    stream: Stream,
    renditionName: string | undefined,
    isSeries: boolean,
    moment?: number,
  ): Promise<Snapshot> {
    stream.requireNativeEngine("snapshots");
    const releases = [stream.hold()];
    try {
      await stream.ready(START_WAIT_MS);
      const selection = await select(stream, renditionName);
      releases.push(selection.hold(() => undefined));
      const formats = await selection.describe();
      const index = formats.findIndex(({ media }) => media === "video");
      const format = formats[index];
      if (!format) throw new Refusal("not_found", `stream "${stream.name}" has no video track`);
      const track = selection.tracks[index] as number;
      const still = isSeries ? await stream.still(track) : undefined;
      return still
        ? { ...still, jpeg: Buffer.from(still.jpeg, "base64") }
        : await this.decode(stream, track, format, moment);
    } finally {
      for (const release of releases) release();
    }
  }

  /** A keyed track is decoded from its last key frame up to now; any other until its first whole frame. */
  private decode(stream: Stream, track: number, format: TrackFormat, moment: number | undefined): Promise<Snapshot> {
    const joiner = new Joiner(format);
    const decoder = this.engine.decoder(format.caps, format.keyed ? "last" : "first", () => consumer.unblock());
    const askedAt = this.clock.now();
    const timeout = new Alarm(this.clock);
    let bytes = 0;
    let captureTime = 0;
    const finish = (): void => {
      timeout.clear();
      consumer.close();
      decoder.end();
    };
    const finishUnlessBusy = (): void => {
      if (decoder.isFull) timeout.set(FRESH_FRAME_TIMEOUT_MS, finishUnlessBusy);
      else finish();
    };
    const transport: Transport = {
      paced: false,
      send(part, from, to) {
        if (decoder.isFull) return from;
        if (format.keyed && bytes > 0 && part.startsFrame && part.captureTime > (moment ?? Infinity)) {
          finish();
          return to;
        }
        const buffers = joiner.buffersOf(part);
        if (buffers.sizes.length > 0) decoder.write(buffers === part && format.rtp ? withLengths(part) : buffers.data);
        if (format.keyed) timeout.set(FRESH_FRAME_TIMEOUT_MS, finishUnlessBusy);
        if (format.keyed || !captureTime) captureTime = Math.max(captureTime, part.captureTime);
        bytes += part.data.length;
        const endsFrame = hasMarker(part.data, part.data.length - (part.sizes.at(-1) as number));
        const isCurrent = part.arrival > askedAt + (moment === undefined ? -MAX_FRAME_AGE_MS : MAX_ENCODER_DELAY_MS);
        if ((format.keyed && endsFrame && isCurrent) || bytes > RING_BYTES) finish();
        return to;
      },
    };
    const consumer = this.deliveries
      .of(stream)
      .consume({ track, start: "backlog", whenBehind: "fail", via: { kind: "tap", transport } }, { onFailure: finish });
    consumer.play();
    return decoder.jpeg.then((jpeg) => ({ jpeg, captureTime })).finally(finish);
  }
}
