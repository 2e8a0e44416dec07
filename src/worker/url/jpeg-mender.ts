import { obstacleToRtp } from "../../media/codecs/jpeg";
import { UserError } from "../../platform/base/errors";
import type { Element } from "../../platform/gst/element";
import { FrameGate } from "../../platform/gst/frame-gate";
import type { Attendant } from "../attendant";
import { elementsOf } from "./formats";

const AGAIN = "jpegdec max-errors=-1 ! videoconvert ! video/x-raw,format=I420 ! jpegenc quality=90";

/** Looks at each JPEG of a URL, and has them encoded again from the first that RTP cannot carry, such as a grey one at dusk. */
export class JpegMender implements Attendant {
  warning: string | undefined;
  private readonly gate: FrameGate;

  /** `identity` comes before the payloader. */
  constructor(identity: Element) {
    this.gate = new FrameGate(identity);
  }

  get descriptors(): number[] {
    return [this.gate.descriptor];
  }

  advance(): number {
    this.gate.look((picture) => {
      const obstacle = obstacleToRtp((at, length) => picture.bytes(at, length));
      // The next start finds the size in the caps.
      if (obstacle?.isTooLarge) throw new UserError(`its pictures have become JPEG ${obstacle.what}`);
      if (!obstacle || this.warning) return;
      this.gate.divert(elementsOf(AGAIN));
      this.warning = `its pictures are encoded again, at a cost in CPU: RTP cannot carry JPEG ${obstacle.what}`;
    });
    return Infinity;
  }

  close(): void {
    this.gate.open();
  }
}
