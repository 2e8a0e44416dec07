import { Alarm, type Clock } from "../../common/base/clock";
import { Refusal } from "../../common/base/refusal";
import type { TrackFormat } from "../../common/rtp/caps";
import type { Transport } from "../../common/rtp/consumer";
import { hasMarker, withLengths } from "../../common/rtp/packet";
import { RING_BYTES } from "../../common/rtp/ring";
import type { Deliveries } from "../delivery/delivery";
import type { Engine } from "../engine/engine";
import type { Stream } from "../streams/stream";

/** A frame this much older than the request is still the current one. */
const MAX_FRAME_AGE_MS = 50;
/** With no further frame for this long, the latest one will do. */
const FRESH_FRAME_TIMEOUT_MS = 1000;
const START_WAIT_MS = 6000;

export interface Snapshot {
  jpeg: Uint8Array;
  /** Since 1970. */
  captureTime: number;
}

/** Decodes a stream's current picture, when someone asks for it. */
export class Snapshots {
  private readonly inProgress = new Map<Stream, Promise<Snapshot>>();

  constructor(
    private readonly deliveries: Deliveries,
    private readonly engine: Engine,
    private readonly clock: Clock,
  ) {}

  /** Those who ask meanwhile share the one decode. */
  of(stream: Stream): Promise<Snapshot> {
    return this.inProgress.getOrInsertComputed(stream, () =>
      this.take(stream).finally(() => this.inProgress.delete(stream)),
    );
  }

  private async take(stream: Stream): Promise<Snapshot> {
    stream.requireNativeEngine("snapshots");
    const release = stream.hold();
    try {
      await stream.ready(START_WAIT_MS);
      const formats = await stream.describe();
      const track = formats.findIndex(({ media }) => media === "video");
      const format = formats[track];
      if (!format) throw new Refusal("not_found", `stream "${stream.name}" has no video track`);
      return await this.decode(stream, track, format);
    } finally {
      release();
    }
  }

  /** A keyed track is decoded from its last key frame up to now; any other until its first whole frame. */
  private decode(stream: Stream, track: number, format: TrackFormat): Promise<Snapshot> {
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
        decoder.write(format.rtp ? withLengths(part) : part.data);
        if (format.keyed) timeout.set(FRESH_FRAME_TIMEOUT_MS, finishUnlessBusy);
        if (format.keyed || !captureTime) captureTime = Math.max(captureTime, part.captureTime);
        bytes += part.data.length;
        const endsFrame = hasMarker(part.data, part.data.length - (part.sizes.at(-1) as number));
        if ((format.keyed && endsFrame && part.arrival > askedAt - MAX_FRAME_AGE_MS) || bytes > RING_BYTES) finish();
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
