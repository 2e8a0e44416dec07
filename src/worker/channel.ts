import { ChildChannel } from "../platform/process/channel";
import type { Command, Report, Task } from "./protocol/messages";

/** The worker's end of the channel. Its first message is its task, and commands follow. */
export class Channel extends ChildChannel<Command, Report> {
  /** Whether it has been told to stop. The commands stay for `takeCommands`. */
  get isStopping(): boolean {
    this.read();
    return this.inbox.some(({ type }) => type === "stop");
  }

  /** The questions among the commands that wait. */
  get questions(): (Command & { type: "ask" })[] {
    return this.inbox.filter((message) => message.type === "ask");
  }

  /** How many commands wait for `takeCommands`. */
  get backlog(): number {
    return this.inbox.length;
  }

  waitForTask(): Task | { type: "stop" } {
    while (this.inbox.length === 0) {
      this.waitUntil("read", 1000);
      this.read();
    }
    // It may have been told to stop while GStreamer loaded.
    return this.isStopping ? { type: "stop" } : (this.inbox.shift() as unknown as Task);
  }
}
