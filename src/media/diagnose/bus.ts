import { UserError } from "../../platform/base/errors";
import type { Complaint, Pipeline } from "../../platform/gst/pipeline";
import { explainFailure } from "./explain";

const MAX_COMPLAINTS = 32;

/** Follows a pipeline's bus, and turns its errors into a UserError. */
export class BusWatch {
  ended = false;
  readonly complaints: Complaint[] = [];

  constructor(private readonly pipeline: Pipeline) {}

  /** `onLive` is called before the first buffer, if a source is live. */
  start(onLive?: () => void): void {
    const paused = this.pipeline.pause();
    if (paused === "live") onLive?.();
    const started = paused !== "failed" && this.pipeline.play();
    this.check();
    if (!started) throw new UserError(explainFailure(this.pipeline, this.complaints));
  }

  check(): void {
    let failed = false;
    for (const message of this.pipeline.takeMessages()) {
      if (message.kind === "eos") this.ended = true;
      else {
        if (this.complaints.push(message) > MAX_COMPLAINTS) this.complaints.shift();
        if (message.kind === "warning") console.error("%s", `${message.source}: ${message.message}`);
        failed ||= message.kind === "error";
      }
    }
    if (failed) throw new UserError(explainFailure(this.pipeline, this.complaints));
  }
}
