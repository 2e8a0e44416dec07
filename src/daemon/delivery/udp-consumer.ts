import { Refusal } from "../../common/base/refusal";
import type { Delivery, FirstPacket, Route } from "../../common/channel/messages";
import type { SourcePorts } from "../engine/engine";
import type { Stream } from "../streams/stream";
import { Outlet } from "./consumer";

let lastId = 0;

/** The UDP addresses in use, over all streams: two senders to one port would garble both. */
export class TargetTable {
  private readonly outlets = new Map<string, UdpOutlet>();

  get({ address, port }: Route): UdpOutlet | undefined {
    return this.outlets.get(`${address} ${port}`);
  }

  requireFree(route: Route): void {
    if (!this.get(route)) return;
    throw new Refusal("unavailable", `port ${route.port} of that target is in use by another session; pick another`);
  }

  set({ address, port }: Route, outlet: UdpOutlet | undefined): void {
    if (outlet) this.outlets.set(`${address} ${port}`, outlet);
    else this.outlets.delete(`${address} ${port}`);
  }
}

/** A target that the worker sends to. */
export class UdpOutlet extends Outlet {
  readonly id = ++lastId;
  private ports: SourcePorts | undefined;
  private state: { kind: "paused" | "closed" } | { kind: "playing"; onFirst?: (packet: FirstPacket) => void } = {
    kind: "paused",
  };

  private constructor(
    stream: Stream,
    track: number,
    readonly route: Route,
    private readonly rtcpPort: number,
    private readonly targets: TargetTable,
  ) {
    super(stream, track);
    targets.set(route, this);
  }

  /** Takes the target at once, or refuses if it is in use. `open` must follow. */
  static claim(
    stream: Stream,
    track: number,
    route: Route,
    targets: TargetTable,
    rtcpPort = route.port + 1,
  ): UdpOutlet {
    targets.requireFree(route);
    return new UdpOutlet(stream, track, route, rtcpPort, targets);
  }

  async open(): Promise<void> {
    this.ports = await this.stream.engine.openPorts(this.route, (packet) => this.receiveRtcp(packet));
    if (this.state.kind === "closed") this.ports.close();
  }

  get sourcePort(): number {
    return this.ports?.rtp ?? 0;
  }

  play(onFirst?: (packet: FirstPacket) => void): void {
    if (this.state.kind !== "paused") return;
    this.state = { kind: "playing", onFirst };
    this.announce();
  }

  /** Tells the current worker of this target. */
  announce(): void {
    if (this.state.kind !== "playing") return;
    const target = { ...this.route, id: this.id, track: this.track, sourcePort: this.sourcePort };
    this.stream.order({ type: "play", target, hold: this.state.onFirst !== undefined });
  }

  first(packet: FirstPacket): void {
    if (this.state.kind === "playing") this.state.onFirst?.(packet);
  }

  release(): void {
    if (this.state.kind !== "playing") return;
    this.state = { kind: "playing" };
    this.stream.order({ type: "release", id: this.id });
  }

  pause(): void {
    if (this.state.kind !== "playing") return;
    this.state = { kind: "paused" };
    this.stream.order({ type: "pause", id: this.id });
  }

  override close(): void {
    if (this.state.kind === "closed") return;
    this.state = { kind: "closed" };
    super.close();
    this.stream.order({ type: "remove", id: this.id });
    this.targets.set(this.route, undefined);
    this.ports?.close();
  }

  protected takeDelivery(fromWorker: Map<number, Delivery>): Delivery | undefined {
    return fromWorker.get(this.id);
  }

  protected sendRtcp(packet: Buffer): void {
    const port = this.rtcpPort;
    if (port <= 65_535 && !this.targets.get({ ...this.route, port })) this.ports?.sendRtcp(packet, port);
  }
}

export function requirePortRoom({ trackCount }: Stream, port: number): void {
  const highest = 65_535 - 2 * (trackCount - 1);
  if (port > highest) throw new Refusal("bad_request", `with ${trackCount} tracks, port can be at most ${highest}`);
}

/**
 * Makes `outlets` carry every track of the stream to `route`, track n on its port + 2n. What was added before a
 * failure stays in `outlets`, for its owner to close.
 */
export async function coverTracks(
  outlets: Outlet[],
  stream: Stream,
  route: Route,
  targets: TargetTable,
): Promise<void> {
  for (const outlet of outlets.splice(stream.trackCount)) outlet.close();
  const added: UdpOutlet[] = [];
  requirePortRoom(stream, route.port);
  for (let track = outlets.length; track < stream.trackCount; track++) {
    const outlet = UdpOutlet.claim(stream, track, { ...route, port: route.port + 2 * track }, targets);
    outlets.push(outlet);
    added.push(outlet);
  }
  for (const outlet of added) await outlet.open();
  for (const outlet of added) outlet.play();
}
