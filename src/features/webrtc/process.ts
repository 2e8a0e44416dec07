import { Alarm, type Clock } from "../../platform/base/clock";
import type { Load } from "../../platform/base/load";
import { log } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import { Child, describeExit } from "../../platform/process/child";
import { jsonFrame } from "../../platform/process/framing";
import type { Pipe } from "../../platform/process/pipe";
import { framesOf } from "../../platform/process/pipe";
import {
  decodeWebRtc,
  type Packets,
  type PeerEvent,
  packetsFrame,
  WEBRTC_FD,
  type WebRtcCommand,
  type WebRtcReport,
  type WebRtcSettings,
} from "./child/messages";

/** It stays for this long after its last viewer, since a page that is reloaded comes back. */
const LINGER_MS = 30_000;
/** One that reads nothing for this long has hung. */
const STALL_TIMEOUT_MS = 5000;
const GOODBYE_TIMEOUT_MS = 1000;

export interface PeerListener {
  handleEvent(event: PeerEvent): void;
  handleRtcp(slot: number, packet: Buffer): void;
  /** The process takes packets again. */
  handleDrain(): void;
}

export interface ProcessListener {
  /** */
  loaded(load: Load): void;
  /** It takes no more viewers. `fault` says why, if it has crashed or hung. */
  ended(fault: string | undefined): void;
}

let lastPeer = 0;

/** The daemon's end of the child that holds the WebRTC addon. */
export class WebRtcProcess {
  private readonly child: Child;
  private readonly pipe: Pipe;
  private readonly peers = new Map<number, PeerListener>();
  private readonly linger: Alarm;
  private readonly stall: Alarm;
  private ending: (PeerEvent & { type: "refused" }) | undefined;

  constructor(
    settings: WebRtcSettings,
    clock: Clock,
    private readonly listener: ProcessListener,
  ) {
    this.linger = new Alarm(clock);
    this.stall = new Alarm(clock);
    const reports = framesOf(
      decodeWebRtc<WebRtcReport>,
      (report) => this.handleReport(report),
      (reason) => this.abort(reason),
    );
    const drain = (): void => {
      this.stall.clear();
      for (const peer of this.peers.values()) peer.handleDrain();
    };
    this.child = Child.ofSelf("__webrtc", [], { descriptors: { [WEBRTC_FD]: { ...reports, drain } } });
    this.pipe = this.child.pipe(WEBRTC_FD);
    void this.child.exited.then((exit) => this.abort(this.child.shortage.explain(describeExit(exit))));
    this.send({ type: "listen", ...settings });
    this.lingerIfIdle();
  }

  /** While this is true, send no packets until `handleDrain`. */
  get isFull(): boolean {
    return this.pipe.isFull;
  }

  /** Returns the peer's number. Refuses once it has ended. */
  add(listener: PeerListener): number {
    if (this.ending) throw new Refusal(this.ending.reason, this.ending.message);
    this.linger.clear();
    this.peers.set(++lastPeer, listener);
    return lastPeer;
  }

  remove(peer: number): void {
    if (!this.peers.delete(peer)) return;
    this.send({ type: "close", peer });
    this.lingerIfIdle();
  }

  send(command: Exclude<WebRtcCommand, Packets>): void {
    this.write(jsonFrame(command));
  }

  sendPackets(packets: Omit<Packets, "type">): void {
    this.write(packetsFrame(packets));
  }

  /** Kills a child that has failed, and ends its viewers. */
  abort(reason: string): void {
    if (this.ending) return;
    const fault = `the WebRTC process ${reason}`;
    log.warning(fault);
    this.child.kill();
    this.end({ type: "refused", reason: "unavailable", message: `${fault}; try again` }, fault);
  }

  /** Resolves once it has gone, after its last goodbyes. */
  stop(): Promise<void> {
    this.end({ type: "refused", reason: "unavailable", message: "WebRTC has just stopped; try again" });
    this.pipe.end();
    return this.child.gone(GOODBYE_TIMEOUT_MS);
  }

  private write(frame: Buffer): void {
    this.pipe.write(frame);
    if (this.pipe.isFull && !this.stall.isSet && !this.ending)
      this.stall.set(STALL_TIMEOUT_MS, () => this.abort("has hung"));
  }

  private lingerIfIdle(): void {
    if (this.peers.size > 0 || this.ending) return;
    this.linger.set(LINGER_MS, () => {
      // At once, since the next one needs its port.
      this.child.kill();
      void this.stop();
    });
  }

  private end(ending: PeerEvent & { type: "refused" }, fault?: string): void {
    if (this.ending) return;
    this.ending = ending;
    this.linger.clear();
    this.stall.clear();
    this.listener.ended(fault);
    for (const peer of [...this.peers.values()]) peer.handleEvent(ending);
  }

  private handleReport(report: WebRtcReport): void {
    if (report.type === "load") this.listener.loaded(report.load);
    else if (report.type === "packets") this.peers.get(report.peer)?.handleRtcp(report.slot, report.data as Buffer);
    else if (report.type !== "unusable") this.peers.get(report.peer)?.handleEvent(report);
    else {
      log.warning(`${report.message} (${report.detail})`);
      this.child.kill();
      this.end({ type: "refused", reason: "unsupported", message: report.message });
    }
  }
}
