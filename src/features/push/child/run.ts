/** The child that publishes every stream's pushes. Each output is one connection, and the daemon opens another for the next. */
import type { Encoded } from "../../../media/frames/depayloader";
import type { Frame } from "../../../media/frames/frame";
import { LiveOutput } from "../../../media/frames/live-output";
import { withTimeout } from "../../../platform/base/clock";
import { serveOutputs } from "../../../platform/process/output-loop";
import type { PusherMessages, PushReport, PushTask } from "../messages";
import { Publication } from "./publication";
import { TcpWatch } from "./tcp-watch";

const CHECK_INTERVAL_MS = 250;
const BUSY_ROUND_MS = 20;
/** A sink that takes longer than this to stop may never, and only the end of the process frees its threads. */
const RELEASE_TIMEOUT_MS = 60_000;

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
    const { publication, host } = this;
    if (!publication) return;
    const released = publication.release().then(() => true);
    host.inBackground(withTimeout(released, RELEASE_TIMEOUT_MS).then((isReleased) => isReleased || host.retire()));
  }
}

export function run(args: string[]): Promise<never> {
  return serveOutputs<PusherMessages>("ros3d-pusher", args, (task, host) => new PushOutput(task, host));
}
