/** The child that publishes every stream's pushes. Each output is one connection, and the daemon opens another for the next. */
import type { Encoded } from "../../../media/frames/depayloader";
import type { Frame } from "../../../media/frames/frame";
import { LiveOutput } from "../../../media/frames/live-output";
import { serveOutputs } from "../../../platform/process/output-loop";
import type { PusherMessages, PushReport, PushTask } from "../messages";
import { Publication } from "./publication";

const CHECK_INTERVAL_MS = 100;
const CHECKS_A_REPORT = 2;

class PushOutput extends LiveOutput<PushTask, PushReport> {
  /** Its publication skips what the link has no room for, so that nothing grows old in the pipe. */
  protected readonly isFull = false;
  private publication: Publication | undefined;
  private publicationCheckAt = 0;
  private checks = 0;

  protected open(firstFrames: Frame<Encoded>[]): Publication {
    this.publication = new Publication(this.task, firstFrames);
    return this.publication;
  }

  override advance(now: number): number {
    const wake = super.advance(now);
    const { publication, host } = this;
    if (!publication) return wake;
    if (now >= this.publicationCheckAt) {
      this.publicationCheckAt = now + CHECK_INTERVAL_MS;
      publication.check(now);
      if (++this.checks % CHECKS_A_REPORT === 0 && !host.isCongested) host.report(publication.report(now));
    }
    return this.publicationCheckAt;
  }

  override close(): undefined {
    super.close();
    if (this.publication) this.host.release(this.publication.release());
  }
}

export function run(args: string[]): Promise<never> {
  return serveOutputs<PusherMessages>("ros3d-pusher", args, (task, host) => new PushOutput(task, host));
}
