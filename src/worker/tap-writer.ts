import { WORKER_FD } from "../common/channel/messages";
import { encodeTap } from "../common/channel/tap";
import type { Cursor } from "../common/rtp/cursor";
import type { Fanout } from "../common/rtp/fanout";
import { FrameWriter } from "./channel";

/** Copies every track to the daemon while it asks. A daemon that falls behind is one more laggard. */
export class TapWriter extends FrameWriter {
  private cursors: Cursor[] = [];

  constructor(private readonly fanouts: Fanout[]) {
    super(WORKER_FD.tap);
  }

  /** Starts afresh from the last key frames, or for generation 0, stops. */
  restart(generation: number, now: number): void {
    for (const [track, cursor] of this.cursors.entries()) this.fanouts[track]?.close(cursor);
    this.cursors = (generation ? this.fanouts : []).map((fanout, track) =>
      fanout.open({
        kind: "copy",
        send: (part, from, to) => {
          if (this.waiting > 0) return from;
          this.write(encodeTap({ track, generation, part }, performance.now()));
          return to;
        },
      }),
    );
    for (const cursor of this.cursors) cursor.play(now);
  }

  /** Call when the socket has room again. */
  resume(): void {
    this.flush();
    if (this.waiting === 0) for (const cursor of this.cursors) cursor.unblock();
  }
}
