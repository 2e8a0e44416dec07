/**
 * Tells a full uplink from viewers' own slow links, and keeps newcomers from spoiling it for those who are watching.
 * Nothing on the device says where a queue is, so it goes by whether viewers at different addresses are congested together.
 */
import ipaddr from "ipaddr.js";
import { Alarm, type Clock } from "../../platform/base/clock";
import { log } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import type { Warnings } from "../../platform/base/warnings";
import { CONGESTION_LIFETIME_MS } from "../delivery/base-consumer";
import type { Congestion, Consumer } from "../delivery/consumer";
import type { Stream } from "../streams/stream";

/** A viewer counts as having been well if its congestion began this long after it did. */
const SETTLED_MS = 3000;
/** Congestion that begins within this time has one cause. */
const TOGETHER_MS = 5000;
/** This many addresses that are congested from their very start are no coincidence. */
const CROWD = 4;
/** A viewer whose link was clear this lately shows that the uplink has room. Most report each second. */
const CLEAR_LINK_MS = 2500;
/** Who came this shortly before the trouble, or after it, is its cause. */
const NEWCOMER_MS = 10_000;
/** Queues need this long to drain once viewers have gone. */
const DRAIN_MS = 4000;
const CHECK_INTERVAL_MS = 250;
/** How long no more are admitted. It doubles each time that newcomers turn out to be too many again. */
const HOLD_MS = { first: 15_000, most: 240_000 };
/** After that, room for one more is made, and doubles this often. */
const GROWTH_MS = 5000;
const FORGOTTEN_MS = 120_000;

/** A session or a destination. */
export interface Watcher {
  stream: Stream;
  address: string;
  began: number;
  consumers: Consumer[];
  /** A destination has none. */
  close?(reason: string): void;
}

export interface UplinkContext {
  watchers(): Watcher[];
  /** The directly attached networks, as CIDRs. */
  localNetworks(): string[];
  warnings: Warnings;
  clock: Clock;
}

interface Limit {
  viewers: number;
  until: number;
  holdMs: number;
  /** Only congestion after this counts. */
  drainedAt: number;
  warning: Alarm;
}

export class Uplinks {
  /** By the network that the link leads to. */
  private readonly limits = new Map<string, Limit>();
  private readonly due: Alarm;

  constructor(private readonly context: UplinkContext) {
    this.due = new Alarm(context.clock);
  }

  /** Call whenever a viewer's link is congested. */
  noteCongestion(): void {
    if (!this.due.isSet) this.due.set(CHECK_INTERVAL_MS, () => this.check());
  }

  requireRoom(address: string): void {
    const now = this.context.clock.now();
    for (const [name, { until }] of this.limits) if (now > until + FORGOTTEN_MS) this.limits.delete(name);
    if (this.limits.size === 0) return;
    const name = uplinkTo(address, this.context.localNetworks());
    const limit = this.limits.get(name ?? "");
    if (!name || !limit) return;
    const room = limit.viewers + (now < limit.until ? 0 : 2 ** Math.floor((now - limit.until) / GROWTH_MS));
    if ((this.byUplink().get(name)?.length ?? 0) < room) return;
    throw new Refusal("unavailable", `${reasonFor(name)}; try again later, or use a relay`);
  }

  close(): void {
    this.due.clear();
    for (const { warning } of this.limits.values()) warning.clear();
  }

  private byUplink(): Map<string | undefined, Watcher[]> {
    const networks = this.context.localNetworks();
    return Map.groupBy(this.context.watchers(), ({ address }) => uplinkTo(address, networks));
  }

  private check(): void {
    const now = this.context.clock.now();
    for (const [name, watchers] of this.byUplink()) {
      if (!name) continue;
      const onset = this.onsetOf(watchers, this.limits.get(name)?.drainedAt ?? -Infinity, now);
      if (onset !== undefined && !watchers.some((watcher) => showsRoom(watcher, onset, now)))
        this.shedLoad(name, watchers, onset, now);
    }
  }

  /** When the link began to be too small for all of them, if it is. Those who can still be sent less do not count. */
  private onsetOf(watchers: Watcher[], after: number, now: number): number | undefined {
    const congested = watchers.flatMap(({ stream, address, began, consumers }) => {
      const recent = congestionAfter(consumers, Math.max(after, now - CONGESTION_LIFETIME_MS));
      const hasRemedy = consumers.some(({ canStepDown, track }) => canStepDown || stream.canLowerBitrate(track));
      if (recent.length === 0 || hasRemedy) return [];
      const since = Math.min(...recent.map(({ since }) => since));
      return { address, began, since, isOldLoss: since < after && !recent.some(({ hasQueue }) => hasQueue) };
    });
    // Loss with no queue that has outlasted the shedding of load is the viewers' own, and must not keep others out for ever.
    if (2 * congested.length <= watchers.length || congested.every(({ isOldLoss }) => isOldLoss)) return undefined;
    const congestedTogether = congested.filter(
      ({ address, began, since }) =>
        since - began > SETTLED_MS &&
        congested.some((other) => other.address !== address && Math.abs(other.since - since) < TOGETHER_MS),
    );
    const isCrowd = new Set(congested.map(({ address }) => address)).size >= CROWD;
    const evidence = congestedTogether.length > 0 || !isCrowd ? congestedTogether : congested;
    return evidence.length > 0 ? Math.min(...evidence.map(({ since }) => since)) : undefined;
  }

  private shedLoad(name: string, watchers: Watcher[], onset: number, now: number): void {
    const { warnings, clock } = this.context;
    const newcomers = watchers
      .filter(({ began, close }) => close && began > Math.max(onset, now - CONGESTION_LIFETIME_MS) - NEWCOMER_MS)
      .sort((a, b) => a.began - b.began);
    // Those who were well when the newest came are kept. With none, the older half is.
    const settled = newcomers.filter(
      ({ began }) => began < onset - SETTLED_MS && began < (newcomers.at(-1)?.began ?? 0) - SETTLED_MS,
    );
    const hasOthers = settled.length + watchers.length - newcomers.length > 0;
    const leaving = newcomers.slice(hasOthers ? settled.length : Math.ceil(newcomers.length / 2));
    const earlier = this.limits.get(name);
    const isAgain = earlier && now >= earlier.until && leaving.length > 0;
    const holdMs = isAgain ? Math.min(HOLD_MS.most, 2 * earlier.holdMs) : (earlier?.holdMs ?? HOLD_MS.first);
    const warning = earlier?.warning ?? new Alarm(clock);
    const viewers = watchers.length - leaving.length;
    this.limits.set(name, { viewers, until: now + holdMs, holdMs, drainedAt: now + DRAIN_MS, warning });
    if (!warning.isSet) log.warning(reasonFor(name));
    warnings.set(`uplink ${name}`, `${reasonFor(name)}, so further ones are refused`);
    warning.set(holdMs, () => warnings.set(`uplink ${name}`, undefined));
    for (const { close } of leaving) close?.(reasonFor(name));
    if (leaving.length === 0) return;
    // Those who stay have skipped or lost frames.
    for (const { stream, consumers } of watchers)
      for (const { track } of consumers) stream.send({ type: "keyframe", track });
  }
}

function congestionAfter(consumers: Consumer[], time: number): Congestion[] {
  return consumers.flatMap(({ congestion }) => (congestion && congestion.lastAt > time ? congestion : []));
}

/** A full uplink spares nobody behind it. */
function showsRoom({ consumers }: Watcher, onset: number, now: number): boolean {
  const oldest = now - CONGESTION_LIFETIME_MS;
  const after = Math.max(oldest, Math.min(onset, now - CLEAR_LINK_MS));
  return (
    consumers.some(({ clearAt = -Infinity }) => clearAt > after) && congestionAfter(consumers, oldest).length === 0
  );
}

function reasonFor(uplink: string): string {
  return `the device is overloaded: its link to ${uplink} carries no more viewers`;
}

/** Nothing for a viewer on the device itself. */
function uplinkTo(address: string, networks: string[]): string | undefined {
  const [host = ""] = address.split("%");
  if (!ipaddr.isValid(host)) return undefined;
  const parsed = ipaddr.process(host);
  if (parsed.range() === "loopback") return undefined;
  const attached = networks.map((cidr) => ipaddr.parseCIDR(cidr)).filter(([own]) => own.kind() === parsed.kind());
  if (attached.some(([own]) => own.toString() === parsed.toString())) return undefined;
  const [own, bits] = attached.find((network) => parsed.match(network)) ?? [];
  return own ? `the network of ${own}/${bits}` : "other networks";
}
