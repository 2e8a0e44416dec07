import type { ConsumerDescription, FirstPacket } from "../../media/rtp/consumer";
import type { Splice } from "../../media/rtp/mapping";
import { isMulticast, type Target } from "../../platform/libc/target";
import type { Command, ConsumerEvent } from "../../worker/protocol/messages";
import type { Engine, SourcePorts } from "../engine/engine";
import { BaseConsumer, type ConsumerHost } from "./base-consumer";
import type { Consumer, ConsumerOwner, Way } from "./consumer";
import type { TargetTable } from "./targets";

export interface UdpHost extends ConsumerHost {
  readonly targets: TargetTable;
  readonly openPorts: Engine["openPorts"];
  send(command: Command): void;
}

/** A consumer whose core is in the worker. The daemon keeps its ports, and forwards its RTCP. */
export class UdpConsumer extends BaseConsumer implements Consumer {
  readonly udp: { target: Target; sourcePort: number };
  private readonly rtcpPort: number;
  private freeTarget: () => void;
  private route: "fixed" | "awaiting the viewer" | "moved";
  private lastRtcpFrom: number | undefined;
  private splice: Splice | undefined;
  private ports: SourcePorts | undefined;
  private state: "paused" | "held" | "playing" | "closed" = "paused";

  /** Takes the target at once, or refuses if it is in use. */
  constructor(
    description: ConsumerDescription,
    protected override readonly host: UdpHost,
    owner: ConsumerOwner,
    { target, rtcpPort = target.port + 1, followsViewer }: Way & { kind: "udp" },
  ) {
    // What is resent to a group would reach all of it.
    super({ ...description, resends: description.resends && !isMulticast(target) }, host, owner);
    this.udp = { target, sourcePort: 0 };
    this.rtcpPort = rtcpPort;
    this.route = followsViewer ? "awaiting the viewer" : "fixed";
    this.freeTarget = host.targets.claim(target);
  }

  async open(): Promise<void> {
    this.ports = await this.host.openPorts(this.udp.target, {
      rtcp: (packet, fromPort) => {
        this.lastRtcpFrom = fromPort;
        this.receiveRtcp(packet);
      },
      rtp: this.route === "fixed" ? undefined : (fromPort) => this.follow(fromPort),
    });
    this.udp.sourcePort = this.ports.rtp;
    if (this.state === "closed") this.ports.close();
  }

  play(onCued?: (first: FirstPacket) => void): void {
    if (this.state !== "paused") return;
    this.onCued = onCued;
    this.state = onCued ? "held" : "playing";
    this.announce();
  }

  /** Tells the current worker of this consumer. */
  announce(): void {
    if (this.state !== "held" && this.state !== "playing") return;
    const settings = { ...this.settings, splice: this.splice };
    this.host.send({ type: "play", id: this.id, settings, ...this.udp, hold: this.state === "held" });
    if (this.switching) this.announceSwitch();
  }

  release(): void {
    if (this.state !== "held") return;
    this.state = "playing";
    this.host.send({ type: "release", id: this.id });
  }

  pause(): void {
    if (this.state !== "held" && this.state !== "playing") return;
    this.state = "paused";
    this.host.send({ type: "pause", id: this.id });
  }

  /** The worker watches its own sockets. */
  unblock(): void {}

  handleEvent(event: ConsumerEvent): void {
    if (event.type === "cued") this.handleCued(event.first);
    else if (event.type === "rtcp") this.sendRtcp(Buffer.from(event.packet, "base64"));
    else if (event.type === "report") this.handleReport(event.report);
    else if (event.type === "switched") {
      this.splice = event.splice;
      this.handleSwitched(event.track);
    } else this.fail(event.reason);
  }

  close(): void {
    if (this.state === "closed") return;
    this.state = "closed";
    this.switching?.settle(false);
    this.host.remove(this);
    this.host.send({ type: "remove", id: this.id });
    this.freeTarget();
    this.ports?.close();
  }

  protected announceSwitch(): void {
    const { target, isUrgent = false } = this.switching ?? {};
    this.host.send({ type: "switch", id: this.id, track: target?.track, isUrgent });
  }

  protected sendRtcp(packet: Buffer): void {
    const port = (this.route === "moved" && this.lastRtcpFrom) || this.rtcpPort;
    if (port <= 65_535 && !this.host.targets.has({ ...this.udp.target, port })) this.ports?.sendRtcp(packet, port);
  }

  protected forwardRtcp(packet: Buffer): void {
    this.host.send({ type: "rtcp", id: this.id, packet: packet.toString("base64") });
  }

  /** Once only, and not after the viewer has shown that it receives, so that a neighbour cannot take its stream. */
  private follow(port: number): void {
    if (this.route !== "awaiting the viewer" || this.state === "closed") return;
    this.route = "fixed";
    const target = { ...this.udp.target, port };
    if (this.reception || this.host.targets.has(target)) return;
    this.route = "moved";
    this.freeTarget();
    this.freeTarget = this.host.targets.claim(target);
    this.udp.target = target;
    this.host.send({ type: "move", id: this.id, port });
  }
}
