import type { Stream } from "../../core/streams/stream";
import type { ConnectionGauge } from "../../media/rtp/feedback";
import { Alarm } from "../../platform/base/clock";
import { log } from "../../platform/base/log";
import { answer, type Client, type RtspServices } from "./methods";
import { type Message, Parser } from "./parser";
import { encodeReply } from "./reply";
import type { RtspSession } from "./session";
import { Writer } from "./writer";

/** A connection with no session is closed this long after its last whole request. */
const IDLE_TIMEOUT_MS = 30_000;
const MAX_WAITING_REQUESTS = 64;
/** How long a pipeline runs for a client that has asked about it. */
const WARM_UP_MS = 15_000;

export interface Socket {
  readonly caller: string;
  write(bytes: Uint8Array): number;
  gauge?(): ConnectionGauge | undefined;
  ends(): { peer: string; local: string } | undefined;
  /** `gently` lets the kernel deliver what it has taken. */
  close(gently: boolean): void;
}

/** One client's connection. Its requests are answered one at a time, in order. */
export class Connection implements Client {
  readonly caller: string;
  readonly writer: Writer;
  session: RtspSession | undefined;
  closed = false;
  private readonly parser = new Parser();
  private readonly waiting: Exclude<Message, { kind: "interleaved" }>[] = [];
  private readonly idle: Alarm;
  private readonly warmth: Alarm;
  private foundEnds: ReturnType<Socket["ends"]>;
  private releaseStream: (() => void) | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly services: RtspServices,
  ) {
    const { clock } = services;
    this.caller = socket.caller;
    this.writer = new Writer(socket.write, clock, () => {
      this.session?.core.close("it stopped reading");
      this.close();
    });
    this.idle = new Alarm(clock);
    this.warmth = new Alarm(clock);
    this.watchIdleness();
  }

  get isIdle(): boolean {
    return !this.session && this.waiting.length === 0;
  }

  gauge(): ConnectionGauge | undefined {
    return this.closed ? undefined : this.socket.gauge?.();
  }

  /** Kept, since finding them searches all of our descriptors. */
  ends(): ReturnType<Socket["ends"]> {
    this.foundEnds ??= this.socket.ends();
    return this.foundEnds;
  }

  receive(chunk: Uint8Array): void {
    for (const message of this.parser.push(chunk)) {
      if (this.closed) return;
      if (message.kind === "interleaved") this.session?.receiveInterleaved(message.channel, message.packet);
      else if (this.waiting.push(message) > MAX_WAITING_REQUESTS) this.close();
      else if (this.waiting.length === 1) void this.work();
    }
  }

  warmUp(stream: Stream): void {
    const release = stream.hold();
    this.coolDown();
    this.releaseStream = release;
    this.warmth.set(WARM_UP_MS, () => this.coolDown());
  }

  /** Also when the client has closed it. */
  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.idle.clear();
    this.writer.close();
    this.coolDown();
    this.socket.close(!this.writer.isBlocked);
    if (this.session?.connection === this) this.session.loseConnection();
  }

  private coolDown(): void {
    this.warmth.clear();
    this.releaseStream?.();
    this.releaseStream = undefined;
  }

  private watchIdleness(): void {
    if (this.closed) return;
    this.idle.set(IDLE_TIMEOUT_MS, () => {
      if (!this.session) this.close();
    });
  }

  private async work(): Promise<void> {
    try {
      for (let message = this.waiting[0]; message && !this.closed; message = this.waiting[0]) {
        const reply = message.kind === "request" ? await answer(message, this, this.services) : message;
        if (this.closed) return;
        if (reply.status !== 200) log.debug(`RTSP request refused with ${reply.status}: ${reply.reason}`);
        this.writer.write(encodeReply(reply, message.kind === "request" ? message.headers.get("cseq") : undefined));
        if ("afterwards" in reply) reply.afterwards?.();
        if (message.kind === "broken") this.close();
        if (this.session) this.coolDown();
        this.watchIdleness();
        this.waiting.shift();
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }
}
