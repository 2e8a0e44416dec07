import { wordsOfComplaint } from "../../media/diagnose/complaints";
import { withRemedy } from "../../media/pipeline/remedies";
import { Backoff } from "../../platform/base/backoff";
import { messageOf } from "../../platform/base/errors";
import type { Element } from "../../platform/gst/element";
import { Pipeline } from "../../platform/gst/pipeline";
import { prepareFilesOf } from "./files";
import type { SideBranch } from "./graph";
import { BranchGuard } from "./guard";
import { isShutOff } from "./valves";

/** Between looks at a disk that has no room. Looking leaves nothing behind. */
const LOOK_INTERVAL_MS = 1000;
/** The waits before a branch that has failed is started again. */
const BACK_OFF_MS = [1000, 2000, 5000, 15_000, 60_000, 300_000];
/** After running this long, the next failure counts as a first one. */
const HEALTHY_AFTER_MS = 60_000;
/** A branch that takes longer than this to open its files is said to be stuck. */
const SLOW_START_MS = 3000;
/** A warning stays until the branch has run this long, so that one which fails at once does not look mended. */
const RECOVERED_AFTER_MS = 2000;

type State =
  | { kind: "waiting"; until: number }
  /** Its disk is being looked at. */
  | { kind: "preparing"; since: number }
  | { kind: "opening"; since: number }
  | { kind: "running"; since: number; clocked: boolean }
  /** It is a whole queue behind, and gets nothing until it has caught up. */
  | { kind: "blocked"; clocked: boolean }
  | { kind: "closing"; retryAt: number };

/**
 * A branch that feeds no track, in a pipeline of its own, so that it may fail or block at no cost to the viewers.
 * Its pads stay linked to the main pipeline, so it negotiates as it was written. Nothing here waits for it or its disk.
 */
export class Branch {
  readonly pipeline = Pipeline.empty();
  /** What is wrong with it. */
  warning: string | undefined;
  private ended = false;
  private state: State = { kind: "waiting", until: 0 };
  private readonly backoff = new Backoff(BACK_OFF_MS);
  private hasRun = false;
  private readonly label: string;
  private readonly elements: Element[];
  private readonly guards: BranchGuard[];

  constructor(
    private readonly main: Pipeline,
    { elements, entries }: SideBranch,
  ) {
    // Taking an element out of a bin unlinks it.
    const links = elements.flatMap(({ sourcePads }) => sourcePads.map((from) => ({ from, to: from.peer })));
    for (const element of elements) {
      main.remove(element);
      this.pipeline.add(element);
    }
    for (const { from, to } of links) if (to) from.linkUnchecked(to);
    this.elements = this.pipeline.elements;
    const sinks = this.elements.filter(({ isSink }) => isSink);
    const names = sinks.map((sink) => String(sink.property("location")?.get() || sink.name));
    this.label = `the branch to ${names.join(" and ")}`;
    this.guards = entries.map(({ from, to }) => new BranchGuard(main, from, this.pipeline, to));
  }

  /** It waits for the disk, which only the event loop hears of. */
  get needsEventLoop(): boolean {
    return this.state.kind === "preparing";
  }

  /** It is on its way up or down, and wants `step` soon. */
  get isChanging(): boolean {
    const { state } = this;
    if (state.kind === "running") return !state.clocked && performance.now() - state.since < SLOW_START_MS;
    return (state.kind === "preparing" || state.kind === "opening") && performance.now() - state.since < SLOW_START_MS;
  }

  get isRunning(): boolean {
    return this.state.kind === "running" || this.state.kind === "blocked";
  }

  /** After `finish`: there is nothing more to wait for. */
  get isFinished(): boolean {
    return this.ended || !this.isRunning || isShutOff(this.elements);
  }

  /** Call now and then, and when its bus has a message. */
  step(now: number): void {
    this.readBus(now);
    const { state, guards } = this;
    switch (state.kind) {
      case "waiting":
        if (now >= state.until) this.prepare(now);
        break;
      case "preparing":
      case "opening":
        if (state.kind === "opening" && guards.every(({ isActive }) => isActive)) this.open(now);
        else if (now - state.since > SLOW_START_MS)
          this.warning = `${this.label} is not running: its disk or device does not answer`;
        break;
      case "running":
        if (!state.clocked) state.clocked = this.pipeline.followLater(this.main);
        this.watch(state, now);
        break;
      case "blocked":
        if (!guards.every(({ isEmpty }) => isEmpty)) break;
        this.resume(now, state.clocked);
        break;
      case "closing":
        if (this.pipeline.isHalted) this.state = { kind: "waiting", until: state.retryAt };
    }
  }

  /** Lets the end of the stream through, so that its files are finished. */
  finish(): void {
    if (!this.isRunning) return;
    for (const guard of this.guards) guard.open();
    this.pipeline.sendEosLater();
  }

  private readBus(now: number): void {
    for (const message of this.pipeline.takeMessages()) {
      if (message.kind === "eos") this.ended = true;
      else if (message.kind === "warning") console.error("%s", `${message.source}: ${message.message}`);
      else if (this.isRunning || this.state.kind === "opening") this.fail(wordsOfComplaint(message), now);
    }
  }

  private prepare(now: number): void {
    this.state = { kind: "preparing", since: now };
    prepareFilesOf(this.elements).then(
      () => {
        this.state = { kind: "opening", since: performance.now() };
        this.ended = false;
        this.pipeline.pauseLater();
      },
      (error) => {
        this.warning = `${this.label} is not running: ${withRemedy(messageOf(error))}`;
        this.state = { kind: "waiting", until: performance.now() + LOOK_INTERVAL_MS };
      },
    );
  }

  private open(now: number): void {
    for (const guard of this.guards) guard.relink();
    this.resume(now, false);
  }

  private resume(now: number, clocked: boolean): void {
    for (const guard of this.guards) {
      guard.open();
      if (this.hasRun || this.warning) guard.requestKeyFrame();
    }
    this.hasRun = true;
    this.state = { kind: "running", since: now, clocked };
  }

  private watch({ since, clocked }: State & { kind: "running" }, now: number): void {
    const refusal = this.guards.map((guard) => guard.refusal).find(Boolean);
    if (refusal) this.fail(`it takes no data (${refusal}); "ros3d-stream check" may say why`, now);
    else if (this.guards.some(({ isFull }) => isFull)) {
      for (const guard of this.guards) guard.close();
      this.warning = `${this.label} is losing frames: its disk, peer or encoder is too slow, or does not answer`;
      this.state = { kind: "blocked", clocked };
    } else if (now - since > RECOVERED_AFTER_MS && this.guards.every(({ isEmpty }) => isEmpty))
      this.warning = undefined;
  }

  private fail(reason: string, now: number): void {
    for (const guard of this.guards) guard.close();
    if (this.state.kind === "running" && now - this.state.since > HEALTHY_AFTER_MS) this.backoff.reset();
    const wait = this.backoff.next();
    this.warning = `${this.label} has failed: ${reason}`;
    this.state = { kind: "closing", retryAt: now + wait };
    this.pipeline.haltLater();
  }
}
