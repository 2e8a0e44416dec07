import type { Protocol, SessionStatus } from "../../common/api/types";
import { Alarm } from "../../common/base/clock";
import { log } from "../../common/base/log";
import type { Route } from "../../common/channel/messages";
import type { TrackFormat } from "../../common/rtp/caps";
import type { Outlet } from "../delivery/consumer";
import { UdpOutlet } from "../delivery/udp-consumer";
import type { Stream } from "../streams/stream";

export function hostAndPort({ address, port }: Pick<Route, "address" | "port">): string {
  return address.includes(":") ? `[${address}]:${port}` : `${address}:${port}`;
}

export interface Viewer {
  protocol: Protocol;
  caller: string;
  /** What the viewer was told of the tracks, where it has no way to learn of a change. */
  promised?: TrackFormat[];
  /** Milliseconds without a sign of life, in place of the configured keepalive. */
  lifetime?: number;
  /** Lets the door close its side, while the outlets can still send. */
  onClose?: () => void;
}

/** One viewer of one stream, whichever door it came through. */
export class Session {
  readonly outlets: Outlet[] = [];
  closed = false;
  /** Its packets have been on their way. */
  joined = false;
  private readonly release: () => void;
  private readonly expiry: Alarm;
  private readonly began: number;
  private lastLife: number;
  private excuses = 0;

  constructor(
    readonly id: number,
    readonly stream: Stream,
    readonly viewer: Viewer,
    private readonly lifetime: () => number,
    private readonly onClosed: () => void,
  ) {
    this.release = stream.hold();
    this.began = this.lastLife = stream.clock.now();
    this.expiry = new Alarm(stream.clock);
    this.watch();
  }

  readonly touch = (): void => {
    this.lastLife = this.stream.clock.now();
  };

  /** Keeps the session alive while its viewer is waiting for us. */
  excuse(): Disposable {
    this.excuses++;
    return {
      [Symbol.dispose]: () => {
        this.excuses--;
        this.touch();
      },
    };
  }

  add<Added extends Outlet>(outlet: Added): Added {
    outlet.onLife = this.touch;
    this.outlets.push(outlet);
    if (this.closed) outlet.close();
    return outlet;
  }

  remove(outlet: Outlet): void {
    const index = this.outlets.indexOf(outlet);
    if (index >= 0) this.outlets.splice(index, 1);
    outlet.close();
  }

  /** Ends the session if its time is up, and otherwise waits for that. */
  watch(): void {
    if (this.excuses > 0) this.touch();
    const left = this.lastLife + (this.viewer.lifetime ?? this.lifetime()) - this.stream.clock.now();
    if (left <= 0) this.close("no sign of life");
    else this.expiry.set(left, () => this.watch());
  }

  close(reason: string): void {
    if (this.closed) return;
    this.closed = true;
    // A stream's failure is logged once, however often viewers try it.
    const write = !this.joined && this.stream.state === "retrying" ? log.debug : log.info;
    // The id is left out: whoever knows it can end the session.
    write(`${this.stream.name}: ${this.viewer.protocol} viewer ${this.target} left (${reason})`);
    this.expiry.clear();
    this.viewer.onClose?.();
    for (const outlet of this.outlets) outlet.close();
    this.release();
    this.onClosed();
  }

  get route(): Route | undefined {
    const [first] = this.outlets;
    return first instanceof UdpOutlet ? first.route : undefined;
  }

  get target(): string {
    return this.route ? hostAndPort(this.route) : this.viewer.caller;
  }

  status(): SessionStatus {
    const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
    const totals = this.outlets.map((outlet) => outlet.totals);
    const reports = this.outlets.flatMap(({ reception }) => reception ?? []);
    const reported = reports.length > 0;
    return {
      id: this.id,
      stream: this.stream.name,
      protocol: this.viewer.protocol,
      caller: this.viewer.caller,
      target: this.target,
      age: Math.round((this.stream.clock.now() - this.began) / 1000),
      packets: sum(totals.map(({ packets }) => packets)),
      bytes: sum(totals.map(({ bytes }) => bytes)),
      dropped_frames: sum(totals.map(({ droppedFrames }) => droppedFrames)),
      loss: reported ? Math.max(...reports.map(({ loss }) => loss)) : null,
      packets_lost: reported ? sum(reports.map(({ packetsLost }) => packetsLost)) : null,
      jitter_ms: reported ? Math.max(...reports.map(({ jitterMs }) => jitterMs)) : null,
    };
  }
}
