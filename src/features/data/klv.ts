/** Makes messages of the streams' KLV tracks (RFC 6597). It reads a stream while that runs, and starts none. */
import { MAX_MESSAGE_BYTES } from "../../api/data";
import type { Consumer } from "../../core/delivery/consumer";
import type { Services } from "../../core/services";
import type { Stream } from "../../core/streams/stream";
import { isKlv } from "../../media/rtp/caps";
import { LIVE } from "../../media/rtp/cursor";
import { hasMarker, payloadOf, timestampOf } from "../../media/rtp/packet";
import type { Bus } from "./bus";
import type { Drops } from "./drops";
import { Dropped } from "./parse";

const TOPIC = "klv";
/** Every KLV key starts so. A unit that does not has lost its first packet. */
const KEY_PREFIX = Buffer.from("060e2b34", "hex");
/** As base64, it is then no larger than any other message. */
const MAX_UNIT_BYTES = (3 / 4) * MAX_MESSAGE_BYTES;

/** A unit's packets share a timestamp, and the last has the marker. */
export class UnitJoiner {
  private parts: Uint8Array[] = [];
  private bytes = 0;
  private timestamp: number | undefined;

  /** The packet is valid only during the call. */
  push(packet: Uint8Array): Buffer | Dropped | undefined {
    if (timestampOf(packet, 0) !== this.timestamp) [this.parts, this.bytes] = [[], 0];
    this.timestamp = timestampOf(packet, 0);
    const payload = payloadOf(packet);
    this.bytes += payload.length;
    if (this.bytes <= MAX_UNIT_BYTES) this.parts.push(Uint8Array.from(payload));
    if (!hasMarker(packet, 0)) return undefined;
    this.timestamp = undefined;
    if (this.bytes > MAX_UNIT_BYTES) return new Dropped("too_large", `a KLV unit is at most ${MAX_UNIT_BYTES} bytes`);
    const unit = Buffer.concat(this.parts);
    return unit.indexOf(KEY_PREFIX) === 0 ? unit : new Dropped("invalid", "a KLV unit does not start with a key");
  }
}

export class KlvTracks {
  private readonly readers = new Map<Stream, Consumer>();

  constructor(
    private readonly services: Pick<Services, "config" | "deliveries" | "engine" | "streams">,
    private readonly bus: Bus,
    private readonly drops: Drops,
  ) {}

  /** Call whenever the config or a stream has changed. */
  follow(): void {
    const { config, engine, streams } = this.services;
    const wanted = config().data.isOn && engine.name === "native" ? streams.all : [];
    const trackOf = ({ formats = [] }: Stream): number => formats.findIndex(isKlv);
    for (const [stream, reader] of this.readers) {
      if (wanted.includes(stream) && reader.track === trackOf(stream)) continue;
      this.readers.delete(stream);
      reader.close();
    }
    for (const stream of wanted)
      if (trackOf(stream) >= 0 && !this.readers.has(stream))
        this.readers.set(stream, this.read(stream, trackOf(stream)));
  }

  /** By the config, since which stream happens to start first must not decide it. */
  private topicOf(stream: Stream): string {
    const first = this.services.streams.all.find(({ config }) => config.pipeline.includes("rtpklvpay")) ?? stream;
    return first === stream ? TOPIC : `${TOPIC}/${stream.name}`.slice(0, 64);
  }

  private read(stream: Stream, track: number): Consumer {
    const joiner = new UnitJoiner();
    const consumer = this.services.deliveries.of(stream).consume(
      {
        ...LIVE,
        track,
        via: {
          kind: "tap",
          transport: {
            paced: false,
            send: ({ data, sizes, captureTime: time }, _from, to) => {
              for (let index = 0, at = 0; index < sizes.length; at += sizes[index++] as number) {
                const unit = joiner.push(data.subarray(at, at + (sizes[index] as number)));
                if (unit instanceof Dropped) this.drops.report(unit);
                else if (unit)
                  this.bus.publish({ topic: this.topicOf(stream), json: `"${unit.toBase64()}"`, time }, "daemon");
              }
              return to;
            },
          },
        },
      },
      { onFailure: () => this.readers.delete(stream) },
    );
    consumer.play();
    return consumer;
  }
}
