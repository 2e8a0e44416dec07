/** All that the policy knows of GStreamer, processes and sockets. Failures are UserErrors. */

import type { TapMessage } from "../../media/rtp/tap-messages";
import type { Target } from "../../platform/libc/target";
import type { Assembly, ControlQuestion, Probed, Recipe } from "../../worker/protocol/jobs";
import type { AnswerTo, Command, Question, Report } from "../../worker/protocol/messages";
import type { StreamConfig } from "../config/config";

export interface AssembledStream {
  config: StreamConfig;
  assembly: Assembly;
}

export interface WorkerListener {
  /** A worker that ends without being told to says `failed`. */
  report(report: Report): void;
  tap(message: TapMessage): void;
}

export interface Worker {
  /** While it loads GStreamer it says nothing, and the engine bounds that time. */
  readonly isLoading: boolean;
  /** Why it may have no packets, where it reads what another program writes. */
  readonly causeOfSilence?: string;
  send(command: Command): void;
  /** Rejects with a RangeError if the worker refuses, and a UserError if it ends or takes too long. */
  ask<Asked extends Question>(question: Asked): Promise<AnswerTo<Asked>>;
  /** Lets recordings finish, and kills the worker if that takes too long. Resolves once it has gone. */
  stop(): Promise<void>;
  kill(): void;
}

/** Starts one stream's workers, and holds the RTP numbering that they hand on. */
export interface Launcher {
  start(recipe: Recipe, listener: WorkerListener): Worker;
  close(): void;
}

/** A target's source ports, which outlive the workers: RTP on `rtp`, RTCP on the port above. */
export interface SourcePorts {
  readonly rtp: number;
  sendRtcp(packet: Buffer, port: number): void;
  close(): void;
}

/** What comes to a target's source ports from the target's own address, or for a multicast one, from anywhere. */
export interface PortListener {
  rtcp(packet: Buffer, fromPort: number): void;
  /** Something has come to the RTP port. Without this, that port is not read. */
  rtp?(fromPort: number): void;
}

export interface Decoder {
  /** While this is true, write nothing more until `onRoom`. */
  readonly isFull: boolean;
  write(bytes: Uint8Array): void;
  end(): void;
  readonly jpeg: Promise<Uint8Array>;
}

export interface Engine {
  /** The gst-launch engine sends to UDP targets, and has no tap, recording, controls, graph or RTCP. */
  readonly name: "native" | "gst-launch";
  /** The `--gst-*` flags, for every child that loads GStreamer. */
  readonly gstFlags: string[];
  /** Builds the pipeline without starting it. */
  assemble(stream: StreamConfig): Promise<Assembly>;
  /** Runs the pipeline, with its own sinks replaced, until each track has a packet. Settles once the child has gone. */
  probe(recipe: Recipe, signal: AbortSignal): Promise<Probed>;
  /** As a worker's `ask`, for the controls of a camera whose stream does not run. */
  askIdle<Asked extends ControlQuestion>(pipeline: string, question: Asked): Promise<AnswerTo<Asked>>;
  launcher(): Launcher;
  /** Throws when a further viewer would leave too few descriptors for requests and workers. */
  requireRoom(): void;
  openPorts(target: Target, listener: PortListener): Promise<SourcePorts>;
  /** Turns a track's packets into a picture of their first or last frame. */
  decoder(caps: string, frame: "first" | "last", onRoom: () => void): Decoder;
  /** `current` is kept while the name still has that address, or cannot be looked up. */
  resolve(host: string, current?: string): Promise<string>;
}
