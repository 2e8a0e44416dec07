import { messageOf } from "../../platform/base/errors";
import type { Loan } from "../../platform/gst/frames";
import type { Still } from "../protocol/messages";
import { stillPlanFor } from "./plan";
import type { SidePipeline, SidePipelines } from "./side-pipeline";
import type { FrameTaker, RawFrame } from "./sources";

/** Its source stays open this long for the next request. */
const LINGER_MS = 5000;
const TIMEOUT_MS = 1500;

export type StillReply = (answer: { value: Still } | { error: string }) => void;

/** Makes a JPEG of a track's next frame, each time that one is asked for. */
export class Stills implements FrameTaker {
  private askedAt = 0;
  private replies: StillReply[] = [];
  private encoder: { pipeline: SidePipeline; caps: string } | undefined;
  /** The capture time of the frame that is being encoded. */
  private inProgress: number | undefined;

  constructor(
    private readonly pipelines: SidePipelines,
    private readonly loan: Loan,
  ) {}

  get isWaiting(): boolean {
    return this.replies.length > 0;
  }

  isOver(now: number): boolean {
    return now > this.askedAt + LINGER_MS;
  }

  ask(reply: StillReply, now: number): void {
    if (this.replies.push(reply) === 1) this.askedAt = now;
  }

  take({ buffer, caps, captureTime }: RawFrame, _: unknown, now: number): void {
    if (!this.isWaiting || this.inProgress !== undefined) return;
    try {
      if (this.encoder?.caps !== caps) this.closeEncoder();
      if (!this.encoder) {
        this.encoder = { caps, pipeline: this.pipelines.make(stillPlanFor(caps), caps) };
        this.encoder.pipeline.start();
      }
      this.inProgress = captureTime;
      this.encoder.pipeline.input.pushFrame(buffer, now, undefined, this.loan.isReturned ? this.loan : undefined);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Returns when to call again, if before the next frame. */
  advance(now: number): number {
    if (!this.isWaiting) return Infinity;
    try {
      this.encoder?.pipeline.check();
    } catch (error) {
      this.fail(error);
    }
    const sample = this.encoder?.pipeline.ends.sink.pull();
    if (sample) {
      const value = { jpeg: Buffer.from(sample.bytes(0)).toString("base64"), captureTime: this.inProgress as number };
      sample.release();
      this.inProgress = undefined;
      for (const reply of this.replies.splice(0)) reply({ value });
    } else if (now >= this.askedAt + TIMEOUT_MS) this.fail("no frame came in time");
    return this.isWaiting ? this.askedAt + TIMEOUT_MS : Infinity;
  }

  fail(error: unknown): void {
    this.closeEncoder();
    for (const reply of this.replies.splice(0)) reply({ error: messageOf(error) });
  }

  private closeEncoder(): void {
    this.encoder?.pipeline.close();
    this.encoder = undefined;
    this.inProgress = undefined;
  }
}
