/** The loop of a child that serves one role's outputs for all streams. No output may block it. */
import { withTimeout } from "../base/clock";
import { MissingLibrary, messageOf, UserError } from "../base/errors";
import { initGStreamer } from "../gst/core";
import { PollSet } from "../libc/poll";
import { becomeChild, exitAtOnce } from "../libc/process";
import { ChildChannel } from "./channel";
import { dataFrame, type FromChild, HEARTBEAT_INTERVAL_MS, type OutputMessages, type ToChild } from "./output-messages";

/** An output's first data may come all at once, and be as much as a ring holds. */
const MAX_UNSENT_BYTES = 64 << 20;
/** Kept free of data, so that an output which has filled the channel can still say that it has ended. */
const REPORT_RESERVE_BYTES = 8 << 20;
/** A pipeline that takes longer than this to stop may never, and only the end of the process frees its threads. */
const RELEASE_TIMEOUT_MS = 60_000;
/** Promises need Bun's event loop, which cannot watch our descriptors. So while one is pending, the two take turns. */
const EVENT_LOOP_TURN_MS = 10;
/** Bun collects old objects from its event loop, which may never run here. */
const COLLECTION_INTERVAL_MS = 30_000;

/** If one of its methods throws, the output is closed with that failure, and the others go on. */
export interface Output<Command> {
  /** While there is one, `advance` is called whenever it can be read. */
  readonly descriptor: number | undefined;
  /** Takes what `close` gives back. The constructor takes nothing, since a failure there could not be undone. */
  start(): void;
  /** `advance` follows. */
  handleCommand(command: Command): void;
  /** Returns when to call again, or that its work is done. */
  advance(now: number): number | "done";
  /** The daemon hears of the end once any promise has settled. */
  close(): Promise<unknown> | undefined;
}

export interface OutputHost<Report> {
  /** The daemon is not reading, so hold back what can wait. */
  readonly isCongested: boolean;
  report(report: Report): void;
  /** Sends these pieces as one message. */
  sendData(pieces: ArrayLike<number>[]): void;
  /** Keeps Bun's event loop running until `work` has settled. No promise makes progress otherwise. */
  inBackground(work: Promise<unknown>): void;
  /** As `inBackground`, for what a closed output has yet to give back. If that hangs, the process retires. */
  release(work: Promise<unknown>): void;
  /** Asks that further outputs go to a new process. */
  retire(): void;
}

export type CreateOutput<Messages extends OutputMessages> = (
  task: Messages["task"],
  host: OutputHost<Messages["report"]>,
) => Output<Messages["command"]>;

interface Running<Command> {
  id: number;
  output: Output<Command>;
  dueAt: number;
  /** Its place in the last poll. */
  slot?: number;
}

class OutputLoop<Messages extends OutputMessages> {
  private readonly running = new Map<number, Running<Messages["command"]>>();
  private readonly polled = new PollSet();
  private pendingWork = 0;
  /** Judged once a turn. The first outputs could otherwise fill the channel in every turn, and starve the last. */
  private readonly turn = { isCongested: false };

  constructor(
    private readonly channel: ChildChannel<ToChild<Messages>, FromChild<Messages>>,
    private readonly create: CreateOutput<Messages>,
  ) {}

  async run(): Promise<void> {
    const { channel, polled, running } = this;
    const due = { heartbeat: 0, collection: performance.now() + COLLECTION_INTERVAL_MS };
    for (;;) {
      let wake = due.heartbeat;
      this.turn.isCongested = channel.congested;
      polled.clear();
      const commands = polled.add(channel.descriptor, "read");
      if (!channel.queue.isEmpty) polled.add(channel.descriptor, "write");
      for (const each of running.values()) {
        const { descriptor } = each.output;
        each.slot = descriptor === undefined ? undefined : polled.add(descriptor, "read");
        wake = Math.min(wake, each.dueAt);
      }
      if (this.pendingWork === 0) polled.wait(wake - performance.now());
      else if (polled.wait(0)) await new Promise(setImmediate);
      else await Bun.sleep(Math.min(EVENT_LOOP_TURN_MS, Math.ceil(wake - performance.now())));

      if (!channel.queue.isEmpty) channel.queue.flush();
      for (const message of polled.isReady(commands) ? channel.takeCommands() : []) {
        if (message.type === "stop") return;
        this.handle(message);
      }
      const now = performance.now();
      if (now >= due.heartbeat) {
        due.heartbeat = now + HEARTBEAT_INTERVAL_MS;
        if (!channel.congested) channel.report({ type: "heartbeat" });
      }
      for (const each of running.values()) {
        if (now >= each.dueAt || (each.slot !== undefined && polled.isReady(each.slot))) this.advance(each, now);
      }
      if (now >= due.collection) {
        due.collection = now + COLLECTION_INTERVAL_MS;
        Bun.gc(true);
      }
    }
  }

  private handle(message: ToChild<Messages>): void {
    const { id } = message;
    if (message.type === "open")
      this.running.set(id, { id, output: this.create(message.task, this.hostOf(id)), dueAt: 0 });
    const running = this.running.get(id);
    if (!running) return;
    running.dueAt = 0;
    try {
      if (message.type === "open") running.output.start();
      else if (message.type === "command") running.output.handleCommand(message.command);
      else this.end(running);
    } catch (error) {
      this.fail(running, error);
    }
  }

  private advance(running: Running<Messages["command"]>, now: number): void {
    try {
      const next = running.output.advance(now);
      if (next === "done") this.end(running);
      else running.dueAt = next;
    } catch (error) {
      this.fail(running, error);
    }
  }

  private fail(running: Running<Messages["command"]>, error: unknown): void {
    // GStreamer looks for plugins only as it loads, so only a new process would find one that is installed later.
    if (error instanceof MissingLibrary) this.channel.report({ type: "retired" });
    if (!(error instanceof UserError)) console.error(error);
    this.end(running, error instanceof UserError ? error.message : `a bug: ${messageOf(error)}`);
  }

  private end({ id, output }: Running<Messages["command"]>, failure?: string): void {
    const report = (): void => this.channel.report({ type: "ended", id, failure });
    const closing = this.running.delete(id) ? output.close() : undefined;
    if (closing) this.inBackground(closing.finally(report));
    else report();
  }

  private inBackground(work: Promise<unknown>): void {
    this.pendingWork++;
    void work.catch(console.error).finally(() => this.pendingWork--);
  }

  private hostOf(id: number): OutputHost<Messages["report"]> {
    const { channel, turn } = this;
    const retire = (): void => channel.report({ type: "retired" });
    return {
      get isCongested() {
        return turn.isCongested;
      },
      report: (report) => channel.report({ type: "report", id, report }),
      sendData(pieces) {
        const frame = dataFrame(id, pieces);
        if (channel.queue.bytes + frame.length > MAX_UNSENT_BYTES)
          throw new UserError("the daemon does not read its output");
        channel.queue.write(frame);
      },
      inBackground: (work) => this.inBackground(work),
      release: (work) => {
        const released = withTimeout(
          work.then(() => true),
          RELEASE_TIMEOUT_MS,
        );
        this.inBackground(released.then((isReleased) => isReleased || retire()));
      },
      retire,
    };
  }
}

/** The whole life of such a child. `name` is what ps shows. */
export async function serveOutputs<Messages extends OutputMessages>(
  name: string,
  [parent, ...gstFlags]: string[],
  create: CreateOutput<Messages>,
): Promise<never> {
  becomeChild(Number(parent), name);
  const channel = new ChildChannel<ToChild<Messages>, FromChild<Messages>>(MAX_UNSENT_BYTES + REPORT_RESERVE_BYTES);
  try {
    initGStreamer(gstFlags);
    await new OutputLoop(channel, create).run();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    channel.report({ type: "failed", message: error.message });
  }
  channel.drain();
  exitAtOnce(0);
}
