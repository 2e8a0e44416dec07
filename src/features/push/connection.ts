import { feedChild } from "../../core/delivery/child-input";
import { ConsumerGroup } from "../../core/delivery/consumer-group";
import type { Deliveries } from "../../core/delivery/delivery";
import type { Engine, Muxer } from "../../core/engine/engine";
import type { Selection } from "../../core/streams/selection";
import type { TrackFacts } from "../../core/streams/stream";
import type { Totals } from "../../media/rtp/consumer";
import { Alarm, type Clock } from "../../platform/base/clock";
import { Refusal } from "../../platform/base/refusal";
import type { Report } from "../../worker/protocol/messages";
import type { PushTarget } from "./config";
import { pushedTracks } from "./plan";

/** The child reports four times a second, except while a sink holds it up with a look-up or a handshake. */
const CHILD_TIMEOUT_MS = 20_000;

export interface ConnectionContext {
  deliveries: Deliveries;
  engine: Engine;
  clock: Clock;
}

export interface ConnectionListener {
  /** Several times a second, while the server takes the stream. */
  live(): void;
  failed(reason: string): void;
}

/** One try at a server: a child, with the consumers that feed it. */
export class PushConnection {
  private readonly child: Muxer;
  private readonly inputs: ConsumerGroup;
  private readonly watchdog: Alarm;
  private readonly releases: (() => void)[];
  private readonly lead: number;
  private workers = 0;
  private isClosed = false;

  constructor(
    private readonly selection: Selection,
    { protocol, properties }: PushTarget,
    { deliveries, engine, clock }: ConnectionContext,
    private readonly listener: ConnectionListener,
  ) {
    const { stream } = selection;
    const facts = selection.tracks.map((track) => stream.factsOf(track));
    if (!facts.every((each) => each !== undefined)) throw new Refusal("unavailable", "the stream has just changed");
    const chosen = pushedTracks(protocol, facts);
    if (typeof chosen === "string") throw new Refusal("unplayable", chosen);
    const tracks = chosen.map((index) => selection.tracks[index] as number);
    const formats = chosen.map((index) => facts[index] as TrackFacts);
    this.lead = tracks[0] as number;
    this.watchdog = new Alarm(clock);
    this.inputs = new ConsumerGroup(deliveries.of(stream), { onFailure: listener.failed });
    this.child = engine.push(
      { protocol, properties, caps: formats.map(({ caps }) => caps), hasBFrames: formats[0]?.reordered ?? false },
      {
        report: (report) => this.handleReport(report),
        room: () => {
          for (const input of this.inputs.all) input.unblock();
        },
      },
    );
    this.releases = [selection.hold(listener.failed), stream.workerEnded.on(() => this.workers++)];
    feedChild(this.child, this.inputs, tracks, () => this.workers);
  }

  total(key: keyof Totals): number {
    return this.inputs.all.reduce((sum, { totals }) => sum + totals[key], 0);
  }

  askForKeyFrame(): void {
    this.selection.stream.send({ type: "keyframe", track: this.lead });
  }

  close(): void {
    this.isClosed = true;
    this.watchdog.clear();
    this.inputs.close();
    this.child.kill();
    for (const release of this.releases.splice(0)) release();
  }

  private handleReport(report: Report): void {
    if (this.isClosed) return;
    this.watchdog.set(CHILD_TIMEOUT_MS, () => this.listener.failed(`no answer in ${CHILD_TIMEOUT_MS / 1000} s`));
    if (report.type === "ready") for (const input of this.inputs.all) input.play();
    else if (report.type === "pushing" && report.isLive) this.listener.live();
    else if (report.type === "outdated") this.listener.failed(report.reason);
    else if (report.type === "failed") this.listener.failed(report.message);
  }
}
