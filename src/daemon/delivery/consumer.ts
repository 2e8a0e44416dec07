import type { Target } from "../../common/channel/target";
import type {
  ConsumerCore,
  ConsumerDescription,
  ConsumerListener,
  ConsumerSettings,
  FirstPacket,
  Reception,
  Totals,
  Transport,
} from "../../common/rtp/consumer";

/** Rings in the daemon, with the consumers that read them. */
export interface Rings {
  open(settings: ConsumerSettings, transport: Transport, listener: ConsumerListener): ConsumerCore;
  close(track: number, consumer: ConsumerCore): void;
  pump(): void;
}

/** How the packets leave: by UDP from the worker, or through the tap to a transport in the daemon. */
export type Way =
  /** With `followsViewer`, the port that the viewer's own first packet comes from replaces the target's, as a NAT needs. */
  | { kind: "udp"; target: Target; rtcpPort?: number; followsViewer?: boolean }
  /** With `rings`, it reads those in the place of the tap's. What an internal one sends counts in no total. */
  | { kind: "tap"; transport: Transport; rings?: Rings; isInternal?: boolean };

export type ConsumerRequest = ConsumerDescription & { via: Way };

/** The session, destination or recording that a consumer belongs to. */
export interface ConsumerOwner {
  /** The viewer has shown that it is still there. */
  onSignOfLife?(): void;
  /** The consumer has closed itself. */
  onFailure(reason: string): void;
}

/** One track on its way to one viewer, with its RTCP in both directions. It is the only way that media leaves. */
export interface Consumer {
  readonly track: number;
  readonly totals: Totals;
  /** What the viewer last reported, and when. */
  readonly reception: (Reception & { at: number }) | undefined;
  /** For UDP: where it sends to, and once it is open, the port that it sends from. */
  readonly udp?: { target: Target; sourcePort: number };
  /** Takes the ports that it needs. Call it before `play`. */
  open(): Promise<void>;
  /** With `onCued`, it says which packet comes first, and holds that back until `release`. */
  play(onCued?: (first: FirstPacket) => void): void;
  release(): void;
  pause(): void;
  /** A transport in the daemon has room again. */
  unblock(): void;
  receiveRtcp(packet: Buffer): void;
  /** Sends an RTCP BYE. */
  sayGoodbye(): void;
  close(): void;
}

/** A reception report counts for this long. */
const REPORT_LIFETIME_MS = 10_000;

export function recentLosses(consumers: Pick<Consumer, "reception">[], now: number): number[] {
  return consumers.flatMap(({ reception }) =>
    reception && now - reception.at < REPORT_LIFETIME_MS ? reception.loss : [],
  );
}
