import type { ConsumerDescription, FirstPacket, Totals, Transport } from "../../media/rtp/consumer";
import type { Fanout } from "../../media/rtp/fanout";
import type { LinkReport } from "../../media/rtp/link";
import type { Reception } from "../../media/rtp/reception";
import type { Emitter } from "../../platform/base/emitter";
import type { Target } from "../../platform/libc/target";

/** Rings in the daemon, with the consumers that read them. */
export interface Rings {
  /** Keeps the track's ring filled until the result is disposed of. */
  read(track: number): { fanout: Fanout } & Disposable;
  pump(): void;
}

/** How the packets leave: by UDP from the worker, or through the tap to a transport in the daemon. */
export type Way =
  /** With `followsViewer`, the port that the viewer's own first packet comes from replaces the target's, as a NAT needs. */
  | { kind: "udp"; target: Target; rtcpPort?: number; followsViewer?: boolean }
  /** With `rings`, it reads those in the place of the tap's. */
  | { kind: "tap"; transport: Transport; rings?: Rings };

export type ConsumerRequest = ConsumerDescription & { via: Way };

/** The session, destination or recording that a consumer belongs to. */
export interface ConsumerOwner {
  /** The viewer has shown that it is still there. */
  onSignOfLife?(): void;
  /** The consumer has closed itself. */
  onFailure(reason: string): void;
}

/** Another track of the same codec. A consumer that reads `rings` of its own names the other track's. */
export interface SwitchTarget {
  track: number;
  rings?: Rings;
  /** Called between the last packet of the one and the first of the other, for a consumer in the daemon. */
  onSwitch?(): void;
}

/** A time for which a viewer's link has been congested again and again. */
export interface Congestion {
  since: number;
  lastAt: number;
  /** At its last sign. Without one, it is loss alone. */
  hasQueue: boolean;
}

/** One track on its way to one viewer, with its RTCP in both directions. It is the only way that media leaves. */
export interface Consumer {
  readonly track: number;
  readonly totals: Totals;
  /** What the viewer last reported, and when. */
  readonly reception: (Reception & { at: number }) | undefined;
  readonly roundTripMs: number | undefined;
  /** The same without any queue. */
  readonly idleRoundTripMs: number | undefined;
  /** About once a second while the viewer's side tells anything, and at once when it gets worse. */
  readonly linkJudged: Emitter<[LinkReport]>;
  /** The latest one. */
  readonly congestion: Congestion | undefined;
  /** When its link was last judged, if that found it clear. */
  readonly clearAt: number | undefined;
  /** Its owner answers congestion with a smaller rendition, so nobody else has to give way. */
  canStepDown: boolean;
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
  /**
   * Changes at a key frame, with one SSRC and unbroken numbering. If that is urgent, no more is sent of the present track.
   * Resolves with whether it has changed in time, and replaces a change that is under way.
   */
  switchTo(target: SwitchTarget, isUrgent: boolean): Promise<boolean>;
  /** About this many bytes, which the viewer ignores. */
  sendPadding(bytes: number): void;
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
