/** The child that publishes every stream's pushes. Each output is one connection, and the daemon opens another for the next. */
import type { Encoded } from "../../../media/frames/depayloader";
import type { Frame } from "../../../media/frames/frame";
import { LiveOutput } from "../../../media/frames/live-output";
import { serveOutputs } from "../../../platform/process/output-loop";
import type { PusherMessages, PushReport, PushTask } from "../messages";
import { Publication } from "./publication";
import { TcpWatch } from "./tcp-watch";

const CHECK_INTERVAL_MS = 250;
const BUSY_ROUND_MS = 20;

const tcpWatch = new TcpWatch();

class PushOutput extends LiveOutput<PushTask, PushReport> {
  private publication: Publication | undefined;
  private isBacklogged = false;
  private publicationCheckAt = 0;

  protected get isFull(): boolean {
    return this.isBacklogged;
  }

  protected open(firstFrames: Frame<Encoded>[]): Publication {
    this.publication = new Publication(this.task, firstFrames, tcpWatch);
    return this.publication;
  }

  override advance(now: number): number {
    const wake = super.advance(now);
    const { publication, host } = this;
    if (!publication) return wake;
    if (now >= this.publicationCheckAt) {
      this.publicationCheckAt = now + CHECK_INTERVAL_MS;
      tcpWatch.check(now);
      publication.check(now);
      if (publication.isLive && !host.isCongested) host.report({ type: "live" });
    }
    this.isBacklogged = publication.isBacklogged;
    return this.isBacklogged ? now + BUSY_ROUND_MS : this.publicationCheckAt;
  }

  override close(): undefined {
    super.close();
    if (this.publication) this.host.release(this.publication.release());
  }
}

export function run(args: string[]): Promise<never> {
  return serveOutputs<PusherMessages>("ros3d-pusher", args, (task, host) => new PushOutput(task, host));
}
