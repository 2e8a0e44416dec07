import type { Element } from "../../platform/gst/element";
import { FrameGate } from "../../platform/gst/frame-gate";
import type { Attendant } from "../attendant";
import type { Connection } from "./connection";
import { elementsOf } from "./formats";

/** What a body is, shows within this many bytes. */
const HEAD_BYTES = 256;
/** A boundary, a part's header, or a picture. */
const PICTURES = /^\s*--|^[ -~\s]*(content-(type|length):|\xff\xd8\xff)/i;

/**
 * Recognises an MJPEG camera by how its answer begins, and has jpegparse find the pictures by their own markers.
 * multipartdemux would need the boundaries and lengths to be right, and cameras leave them out or get them wrong.
 */
export class Multipart implements Attendant {
  private readonly gate: FrameGate;
  private head: string | undefined = "";
  private isFound = false;

  constructor(
    private readonly connection: Connection,
    identity: Element,
  ) {
    this.gate = new FrameGate(identity);
  }

  get descriptors(): number[] {
    return this.head === undefined ? [] : [this.gate.descriptor];
  }

  get silence(): string | undefined {
    if (this.head === "") return "the server has sent no data";
    const hasPictures = this.connection.sourceTracks[0]?.queue.sinkPads[0]?.caps;
    return this.isFound && !hasPictures ? "the server's multipart answer has held no JPEG picture" : undefined;
  }

  advance(): number {
    if (this.head === undefined) return Infinity;
    this.gate.look((buffer) => {
      const head = this.head + Buffer.from(buffer.bytes(0, HEAD_BYTES)).toString("latin1");
      this.head = head;
      this.isFound = PICTURES.test(head);
      if (this.isFound) {
        this.gate.divert(elementsOf("capsfilter caps=image/jpeg ! jpegparse"));
        // It is live, though HTTP does not say so. Its pictures have no times but those of their arrival.
        this.connection.isLive = true;
        this.connection.named("http")?.configure({ "do-timestamp": true });
        this.connection.play();
      }
      if (this.isFound || head.length >= HEAD_BYTES) this.close();
    });
    return Infinity;
  }

  close(): void {
    this.head = undefined;
    this.gate.open();
  }
}
