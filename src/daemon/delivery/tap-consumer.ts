import type { ConsumerCore, ConsumerDescription, FirstPacket, Transport } from "../../common/rtp/consumer";
import { BaseConsumer, type ConsumerHost } from "./base-consumer";
import type { Consumer, ConsumerOwner, Rings } from "./consumer";

/** A consumer whose core is in the daemon, on the tap's ring. */
export class TapConsumer extends BaseConsumer implements Consumer {
  private readonly core: ConsumerCore;

  constructor(
    description: ConsumerDescription,
    host: ConsumerHost,
    owner: ConsumerOwner,
    private readonly tap: Rings,
    private readonly transport: Transport,
  ) {
    super(description, host, owner);
    this.core = tap.open(this.settings, transport, {
      cued: (first) => this.handleCued(first),
      failed: (reason) => this.fail(reason),
    });
  }

  async open(): Promise<void> {}

  play(onCued?: (first: FirstPacket) => void): void {
    this.onCued = onCued;
    this.core.cursor.play(this.host.clock.now(), onCued !== undefined);
    this.tap.pump();
  }

  release(): void {
    this.core.cursor.release();
    this.tap.pump();
  }

  pause(): void {
    this.core.cursor.pause();
  }

  unblock(): void {
    this.core.cursor.unblock();
    this.tap.pump();
  }

  /** Call about once a second. */
  report(): void {
    const { clock } = this.host;
    this.handleReport(this.core.report(clock.now(), clock.wallTime()));
  }

  close(): void {
    this.host.remove(this);
    this.tap.close(this.track, this.core);
  }

  protected sendRtcp(packet: Buffer): void {
    this.transport.sendRtcp?.(packet);
  }

  protected forwardRtcp(packet: Buffer): void {
    this.core.receiveRtcp(packet, this.host.clock.now());
    this.tap.pump();
  }
}
