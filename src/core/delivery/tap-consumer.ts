import type { ConsumerCore, ConsumerDescription, FirstPacket, Transport } from "../../media/rtp/consumer";
import { Alarm } from "../../platform/base/clock";
import { BaseConsumer, type ConsumerHost } from "./base-consumer";
import type { Consumer, ConsumerOwner, Rings } from "./consumer";

/** A TCP connection tells nothing by itself, so where a rendition depends on it, it is asked this often. */
const GAUGE_INTERVAL_MS = 250;

/** A consumer whose core is in the daemon, on the tap's ring. */
export class TapConsumer extends BaseConsumer implements Consumer {
  private readonly core: ConsumerCore;
  private reading: Disposable;
  /** Of the track that it is changing to. */
  private nextReading: Disposable | undefined;
  private readonly gauging: Alarm;
  private paddedAt = -Infinity;
  private isClosed = false;

  constructor(
    description: ConsumerDescription,
    host: ConsumerHost,
    owner: ConsumerOwner,
    private tap: Rings,
    private readonly transport: Transport,
  ) {
    super(description, host, owner);
    this.gauging = new Alarm(host.clock);
    const reading = tap.read(this.track);
    this.reading = reading;
    this.core = reading.fanout.open(this.settings, transport, {
      cued: (first) => this.handleCued(first),
      switched: () => this.finishSwitch(),
      // Not from within the sending, since its owner may act on it.
      worsened: () => queueMicrotask(() => this.guard(() => this.report())),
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
    this.switching?.target.rings?.pump();
  }

  /** Call about once a second. */
  report(): void {
    const { clock } = this.host;
    if (this.isClosed) return;
    this.handleReport(this.core.report(clock.now(), clock.wallTime()));
    const isSteered = this.canStepDown || clock.now() - this.paddedAt < GAUGE_INTERVAL_MS;
    if (isSteered && this.transport.gauge && !this.isClosed)
      this.gauging.set(GAUGE_INTERVAL_MS, () => this.guard(() => this.report()));
  }

  override sendPadding(bytes: number): void {
    this.paddedAt = this.host.clock.now();
    if (this.core.cursor.isBlocked) return;
    if (this.transport.sendPadding) this.transport.sendPadding(bytes);
    else super.sendPadding(bytes);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.gauging.clear();
    this.switching?.settle(false);
    this.host.remove(this);
    this.core.close();
    this.reading[Symbol.dispose]();
    this.nextReading?.[Symbol.dispose]();
  }

  protected announceSwitch(): void {
    if (this.isClosed) return;
    const { target, isUrgent = false } = this.switching ?? {};
    const rings = target?.rings ?? this.tap;
    const reading = target && rings.read(target.track);
    this.core.switchTo(reading?.fanout, isUrgent, this.host.clock.now());
    this.nextReading?.[Symbol.dispose]();
    this.nextReading = reading;
    rings.pump();
  }

  protected sendRtcp(packet: Buffer): void {
    this.transport.sendRtcp?.(packet);
  }

  protected forwardRtcp(packet: Buffer): void {
    this.core.receiveRtcp(packet, this.host.clock.now());
    this.tap.pump();
  }

  private finishSwitch(): void {
    const { target } = this.switching ?? {};
    if (!target || !this.nextReading) return;
    this.reading[Symbol.dispose]();
    this.reading = this.nextReading;
    this.nextReading = undefined;
    this.tap = target.rings ?? this.tap;
    target.onSwitch?.();
    this.handleSwitched(target.track);
  }
}
