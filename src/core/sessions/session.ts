import type { Protocol, SessionStatus } from "../../api/types";
import { decodesAlike, type TrackFormat } from "../../media/rtp/caps";
import { Alarm, type Clock } from "../../platform/base/clock";
import { Emitter } from "../../platform/base/emitter";
import { log } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import { hostAndPort, type Target } from "../../platform/libc/target";
import type { Credentials } from "../access/access";
import { ConsumerGroup } from "../delivery/consumer-group";
import type { Delivery } from "../delivery/delivery";
import type { Rendition } from "../streams/rendition";
import { Selection } from "../streams/selection";
import type { Stream } from "../streams/stream";
import type { Watcher } from "./uplinks";

export { CNAME } from "../delivery/base-consumer";
export type { Consumer } from "../delivery/consumer";

/** A process that sends to viewers of any stream. */
export interface SenderProcess {
  /** Which viewers those are, in a warning: "over WebRTC". */
  viewers: string;
}

export interface Viewer {
  protocol: Protocol;
  caller: string;
  /** What it was admitted with. It stays only for as long as those allow viewing. */
  credentials?: Credentials;
  /** Where its packets go, if that is not to the caller. */
  address?: string;
  /** How long it may go without a sign of life, in place of the configured keepalive. */
  lifetimeMs?: number;
  /** The child that its packets pass after the daemon. */
  via?: SenderProcess;
  /** It has asked for the rendition `auto`. */
  isAuto?: boolean;
}

export interface SessionContext {
  stream: Stream;
  delivery: Delivery;
  clock: Clock;
  /** How long a session may go without a sign of life. A reload may change it. */
  lifetimeMs(): number;
  /** Something in its status has changed. */
  changed(): void;
}

let lastNumber = 0;

/** One viewer of one stream, whichever server it came through. It owns that viewer's consumers. */
export class Session {
  /** Unlike the id, it is no secret. */
  readonly number = ++lastNumber;
  readonly stream: Stream;
  readonly consumers: ConsumerGroup;
  /** Lets the server close its side, while the consumers can still send. */
  readonly closing = new Emitter();
  /** Its consumers have closed too. */
  readonly ended = new Emitter();
  readonly began: number;
  /** `joined` once its packets have been on their way. */
  state: "admitted" | "joined" | "closed" = "admitted";
  /** The tracks that it gets. */
  selection: Selection;
  /** What the viewer was told of the tracks, where it has no way to learn of a change. */
  negotiatedFormats: TrackFormat[] | undefined;
  private readonly clock: Clock;
  private readonly cleanUps: (() => void)[];
  private readonly expiry: Alarm;
  /** The rendition that `auto` has put in the place of the selection's video. */
  private video: Rendition | undefined;
  private lastSignOfLife: number;
  private suspensions = 0;
  private releaseSelection: (() => void) | undefined;

  constructor(
    readonly id: number,
    readonly viewer: Viewer,
    private readonly context: SessionContext,
    onClosed: () => void,
  ) {
    const { stream, delivery, clock } = context;
    this.stream = stream;
    this.selection = new Selection(stream);
    this.clock = clock;
    this.consumers = new ConsumerGroup(delivery, {
      onSignOfLife: this.touch,
      onFailure: (reason) => this.close(reason),
    });
    this.cleanUps = [
      stream.hold(),
      () => this.releaseSelection?.(),
      stream.disabled.on((reason) => this.close(reason)),
      stream.changed.on(() => this.checkFormats()),
      onClosed,
    ];
    this.began = this.lastSignOfLife = clock.now();
    this.expiry = new Alarm(clock);
    this.checkTimeout();
  }

  get closed(): boolean {
    return this.state === "closed";
  }

  /** Where its first track goes, if that is a UDP address. */
  get target(): Target | undefined {
    return this.consumers.all[0]?.udp?.target;
  }

  /** Those that it gets now. */
  get renditions(): Rendition[] {
    const { selection, video } = this;
    return video ? [video, ...selection.renditions.filter(({ media }) => media !== "video")] : selection.renditions;
  }

  /** The id is left out: whoever knows it can end the session. */
  get label(): string {
    return `${this.stream.name}: ${this.viewer.protocol} viewer ${this.address}`;
  }

  get watcher(): Watcher {
    const { stream, viewer, began, consumers } = this;
    const close = (reason: string): void => this.close(reason);
    return { stream, address: viewer.address ?? viewer.caller, began, consumers: consumers.all, close };
  }

  showVideo(video: Rendition | undefined): void {
    if (video === this.video) return;
    this.video = video;
    this.context.changed();
  }

  readonly touch = (): void => {
    this.lastSignOfLife = this.clock.now();
  };

  /** Call after each wait while the session starts: it may have ended meanwhile. */
  requireOpen(): void {
    if (this.closed) throw new Refusal("unavailable", "the session was ended while it started; try again");
  }

  /** Call before adding consumers. Refuses if the session has ended meanwhile. */
  use(selection: Selection): void {
    this.requireOpen();
    const release = this.releaseSelection;
    this.selection = selection;
    this.releaseSelection = selection.hold((reason) => this.close(reason));
    release?.();
  }

  /** Keeps the session alive while its viewer is waiting for us. */
  suspendTimeout(): Disposable {
    this.suspensions++;
    return {
      [Symbol.dispose]: () => {
        this.suspensions--;
        this.touch();
      },
    };
  }

  /** Call when its packets are on their way. */
  markJoined(): void {
    if (this.state !== "admitted") return;
    this.state = "joined";
    log.info(`${this.label} joined`);
  }

  /** Ends the session if its time is up, and otherwise waits for that. */
  checkTimeout(): void {
    if (this.suspensions > 0) this.touch();
    const left = this.lastSignOfLife + (this.viewer.lifetimeMs ?? this.context.lifetimeMs()) - this.clock.now();
    if (left <= 0) this.close("no sign of life");
    else this.expiry.set(left, () => this.checkTimeout());
  }

  close(reason: string): void {
    if (this.closed) return;
    // A stream's failure is logged once, however often viewers try it.
    const write = this.state === "admitted" && this.stream.state === "retrying" ? log.debug : log.info;
    this.state = "closed";
    write(`${this.label} left (${reason})`);
    this.expiry.clear();
    this.closing.emit();
    this.consumers.close();
    this.ended.emit();
    for (const cleanUp of this.cleanUps) cleanUp();
  }

  status(): SessionStatus {
    const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
    const totals = this.consumers.all.map((consumer) => consumer.totals);
    const reports = this.consumers.all.flatMap(({ reception }) => reception ?? []);
    const roundTrips = this.consumers.all.flatMap(({ roundTripMs }) => roundTripMs ?? []);
    const reported = reports.length > 0;
    return {
      id: this.id,
      number: this.number,
      stream: this.stream.name,
      rendition: this.video?.name ?? this.selection.name,
      auto: this.viewer.isAuto ?? false,
      protocol: this.viewer.protocol,
      caller: this.viewer.caller,
      target: this.address,
      age: Math.round((this.clock.now() - this.began) / 1000),
      packets: sum(totals.map(({ packets }) => packets)),
      bytes: sum(totals.map(({ bytes }) => bytes)),
      dropped_frames: sum(totals.map(({ droppedFrames }) => droppedFrames)),
      loss: reported ? Math.max(...reports.map(({ loss }) => loss)) : null,
      packets_lost: reported ? sum(reports.map(({ packetsLost }) => packetsLost)) : null,
      jitter_ms: reported ? Math.max(...reports.map(({ jitterMs }) => jitterMs)) : null,
      round_trip_ms: roundTrips.length > 0 ? Math.round(10 * Math.max(...roundTrips)) / 10 : null,
      resent_packets: sum(totals.map(({ resentPackets }) => resentPackets)),
      loss_after_repair: reported ? Math.max(...reports.map(({ lossAfterRepair }) => lossAfterRepair)) : null,
    };
  }

  private get address(): string {
    return this.target ? hostAndPort(this.target) : this.viewer.caller;
  }

  private checkFormats(): void {
    const { negotiatedFormats } = this;
    const { formats } = this.selection;
    if (!negotiatedFormats || !formats || negotiatedFormats === formats) return;
    if (decodesAlike(negotiatedFormats, formats)) this.negotiatedFormats = formats;
    else this.close("the stream's format changed");
  }
}
