/** The two UDP sockets between the daemon and the device's own programs. */
import { addressText, type UdpAddress } from "../../core/config/udp-address";
import { bindFailure } from "../../core/net/listening";
import type { Services } from "../../core/services";
import { Alarm } from "../../platform/base/clock";
import { messageOf } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import { TokenBucket } from "../../platform/base/token-bucket";
import { C } from "../../platform/libc/abi";
import { close, writeSome } from "../../platform/libc/descriptors";
import { connectUdp, overflowsOf, setOption, takeError } from "../../platform/libc/udp";
import type { Drops } from "./drops";
import { Dropped } from "./parse";

const TEND_INTERVAL_MS = 1000;
/** Of all topics in a second. It is checked before a datagram is parsed, so that a flood costs little. */
const RATE = { messages: 10_000, bytes: 4e6 };
/** Holds some seconds of a thousand small messages a second. The kernel may allow less. */
const RECEIVE_BUFFER_BYTES = 4 << 20;

type Socket = Bun.udp.Socket<"buffer"> & { fd: number };
type Context = Pick<Services, "clock" | "engine" | "warnings">;

/** An address may come late, as a radio's does, so a socket that cannot be opened is tried again each second. */
abstract class Port {
  private readonly alarm: Alarm;
  private problem: string | undefined;
  private isClosed = false;

  constructor(
    readonly address: UdpAddress,
    protected readonly context: Context,
    protected readonly drops: Drops,
  ) {
    this.alarm = new Alarm(context.clock);
    queueMicrotask(() => void this.repeat());
  }

  close(): void {
    this.isClosed = true;
    this.alarm.clear();
    this.warn(undefined);
    this.release();
  }

  protected abstract tend(): Promise<void>;
  protected abstract release(): void;

  protected warn(problem: string | undefined): void {
    if (problem === this.problem) return;
    if (problem) log.warning(problem);
    this.problem = problem;
    this.context.warnings.set(`data ${addressText(this.address)}`, problem);
  }

  private async repeat(): Promise<void> {
    if (!this.isClosed) await this.tend();
    if (this.isClosed) this.close();
    else this.alarm.set(TEND_INTERVAL_MS, () => void this.repeat());
  }
}

/** [data] listen */
export class Inlet extends Port {
  private socket: Socket | undefined;
  private overflows = 0;
  private readonly allowance = new TokenBucket(1);

  constructor(
    address: UdpAddress,
    context: Context,
    drops: Drops,
    private readonly onText: (text: string) => void,
  ) {
    super(address, context, drops);
  }

  protected async tend(): Promise<void> {
    if (!this.socket) return this.open();
    const overflows = overflowsOf(this.socket.fd);
    const why = "the socket's buffer was full; net.core.rmem_max bounds its size";
    if (overflows > this.overflows) this.drops.report(new Dropped("overflow", why), overflows - this.overflows);
    this.overflows = overflows;
  }

  protected release(): void {
    this.socket?.close();
    this.socket = undefined;
  }

  private async open(): Promise<void> {
    const { host: hostname, port } = this.address;
    try {
      const socket = { data: (_: unknown, datagram: Buffer) => this.receive(datagram), error: () => undefined };
      this.socket = (await Bun.udpSocket({ hostname, port, socket })) as Socket;
      setOption(this.socket.fd, C.SOL_SOCKET, C.SO_RCVBUF, RECEIVE_BUFFER_BYTES);
      log.info(`data: listening on UDP ${addressText(this.address)}`);
      this.warn(undefined);
    } catch (error) {
      this.warn(`[data] cannot listen on ${addressText(this.address)}: ${bindFailure(error)}`);
    }
  }

  private receive(datagram: Buffer): void {
    const now = this.context.clock.now();
    const cost = Math.max(1 / RATE.messages, datagram.length / RATE.bytes);
    if (!this.allowance.take(cost, 1 / 1000, now)) {
      const why = `all topics together have more than ${RATE.messages} messages or ${RATE.bytes / 1e6} MB a second`;
      this.drops.report(new Dropped("too_fast", why));
      return;
    }
    this.onText(new TextDecoder().decode(datagram));
  }
}

/** [data] send_to */
export class CommandPort extends Port {
  private open: { descriptor: number; address: string } | undefined;
  private since = { sent: 0, failure: undefined as string | undefined };
  private isFailing = false;

  send(line: string): void {
    const { open, since } = this;
    // An earlier datagram's error would otherwise fail this one.
    this.noteError();
    since.sent++;
    if (open && writeSome(open.descriptor, Buffer.from(line)) > 0) return;
    this.drops.count("undelivered");
    since.failure = "it cannot be sent";
  }

  protected async tend(): Promise<void> {
    const { host, port } = this.address;
    const place = addressText(this.address);
    this.noteError();
    const { sent, failure } = this.since;
    this.since = { sent: 0, failure: undefined };
    if (this.open && sent > 0) {
      this.isFailing = failure !== undefined;
      this.warn(failure && `a command did not reach ${place}: ${failure}`);
    }
    if (this.open && !this.isFailing) return;
    try {
      // A name may have moved to another address.
      const address = await this.context.engine.resolve(host, this.open?.address);
      if (address === this.open?.address) return;
      this.release();
      this.open = { descriptor: connectUdp({ address, port }, 0), address };
      this.warn(undefined);
    } catch (error) {
      this.warn(`[data] cannot send to ${place}: ${messageOf(error)}`);
    }
  }

  protected release(): void {
    if (this.open) close(this.open.descriptor);
    this.open = undefined;
  }

  private noteError(): void {
    const error = this.open && takeError(this.open.descriptor);
    if (!error) return;
    this.drops.count("undelivered");
    this.since.failure = error;
  }
}
