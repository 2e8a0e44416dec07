/** Stops a written pipeline whose JPEG rtpjpegpay would turn into garbage or silence. */
import { JPEG, type JpegObstacle, MAX_JPEG_PIXELS, obstacleToRtp } from "../media/codecs/jpeg";
import { listGraph } from "../media/pipeline/elements";
import { UserError } from "../platform/base/errors";
import type { Element } from "../platform/gst/element";
import { Mailbox } from "../platform/gst/frame-tap";
import type { Attendant } from "./attendant";
import { upstreamOf } from "./upstream";

const NAME = "jpeg_guard_";

/** It is done to the text, since a demuxer's link is made only once the pipeline runs. */
export function withJpegGuards(description: string): string {
  const payloaders = listGraph(description).links.flatMap(({ to }) => (to?.factory === JPEG.payloader ? to : []));
  return [...new Set(payloaders)]
    .filter(({ start }) => description.slice(0, start).trimEnd().endsWith("!"))
    .reduceRight(
      (text, { start }) => `${text.slice(0, start)}identity name=${NAME}${start} ! ${text.slice(start)}`,
      description,
    );
}

function fixFor({ isTooLarge }: JpegObstacle, identity: Element): string {
  const encoder = upstreamOf(identity).find(({ klass }) => klass.includes("Encoder"));
  const decoded = encoder ? "" : "jpegdec ! ";
  const place = encoder ? `${encoder.factory} and ${JPEG.payloader}` : JPEG.payloader;
  const raw = `${decoded}videoconvert ! video/x-raw,format=I420`;
  return isTooLarge
    ? `Make it at most ${MAX_JPEG_PIXELS} pixels a side, or put "${raw} ! x264enc tune=zerolatency ! rtph264pay" in the place of ${place}`
    : `Put "${raw} ! jpegenc ! ${JPEG.payloader}" in the place of ${place}`;
}

class JpegGuard implements Attendant {
  /** A picture that rtpjpegpay drops wakes nobody, and is found within the second. */
  readonly descriptors = [];
  private readonly mailbox: Mailbox;

  constructor(private readonly identity: Element) {
    this.mailbox = new Mailbox(identity);
  }

  advance(): number {
    const picture = this.mailbox.take();
    const obstacle = picture && obstacleToRtp((at, length) => picture.bytes(at, length));
    picture?.release();
    if (obstacle) throw new UserError(`RTP cannot carry JPEG ${obstacle.what}. ${fixFor(obstacle, this.identity)}`);
    return Infinity;
  }

  close(): void {}
}

export const isJpegGuard = ({ name }: Element): boolean => name.startsWith(NAME);

/** For a pipeline of `withJpegGuards`. One that feeds no track is the user's own business. */
export function jpegGuardsOf(trackEnds: Element[]): Attendant[] {
  return trackEnds
    .flatMap(upstreamOf)
    .filter(isJpegGuard)
    .map((identity) => new JpegGuard(identity));
}
