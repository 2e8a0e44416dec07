/** Who steers, and which commands reach the device's program. It has no I/O. */
import { CONTROL, type ControlState } from "../../api/data";
import { Alarm, type Clock } from "../../platform/base/clock";
import type { Bus, Message } from "./bus";
import { type Command, Dropped } from "./parse";

/** It leaves time to tell the program within 300 ms. */
const SILENCE_MS = 250;
/** By a command's own `time`. */
const LATE_MS = 300;
const MAX_AHEAD_MS = 1000;
const TAKE = '"take"';
const RELEASE = '"release"';

/** One operator's link. */
export class Sender {
  private static lastId = 0;
  readonly id = ++Sender.lastId;
  /** Of its last command that has counted. */
  last = { sequence: -Infinity, time: -Infinity };
  /** Another has taken over from it, so its commands do not take control back by themselves. */
  isDisplaced = false;
}

export class Control {
  private holder: Sender | undefined;
  /** The holder, or the last one if that was lost. A bad link is the usual reason for taking over. */
  private steerer: Sender | undefined;
  private sequence = 0;
  private readonly silence: Alarm;

  /** `forward` gets what the device's program is to be sent. */
  constructor(
    private readonly bus: Bus,
    private readonly clock: Clock,
    private readonly forward: (message: Message) => void,
  ) {
    this.silence = new Alarm(clock);
  }

  get isHeld(): boolean {
    return this.holder !== undefined;
  }

  /** Returns why it was dropped, if it was. */
  handle(sender: Sender, command: Command): Dropped | undefined {
    const { topic, json, seen, sequence, time } = command;
    const now = this.clock.wallTime();
    const objection = this.objectionTo(sender, command, now);
    if (objection) return objection;
    sender.last = { sequence: sequence ?? sender.last.sequence, time: time ?? sender.last.time };
    if (topic === CONTROL && json === RELEASE) return void this.end(sender, "released");
    if (this.holder !== sender) this.handOver(sender);
    this.silence.set(SILENCE_MS, () => this.end(sender, "lost"));
    if (topic === CONTROL) return undefined;
    const pictureAgeMs = seen === undefined ? undefined : Math.max(0, Math.round(now - seen));
    this.forward(this.bus.note({ topic, json, time: undefined }, { sequence: ++this.sequence, pictureAgeMs }));
    return undefined;
  }

  /** Without a sender, whoever holds it. */
  lose(sender = this.holder): void {
    if (sender) this.end(sender, "lost");
  }

  private objectionTo(sender: Sender, { topic, json, sequence, time }: Command, now: number): Dropped | undefined {
    if (topic === CONTROL && json !== TAKE && json !== RELEASE)
      return new Dropped("invalid", `${CONTROL} takes ${TAKE} or ${RELEASE}`);
    const age = now - (time ?? now);
    if (age > LATE_MS)
      return new Dropped("late", `a command came ${Math.round(age)} ms after its time, and ${LATE_MS} are the most`);
    if (-age > MAX_AHEAD_MS)
      return new Dropped("wrong_time", `a command's time is ${Math.round(-age)} ms ahead of the device's clock`);
    if (sequence === undefined ? (time ?? Infinity) < sender.last.time : sequence <= sender.last.sequence)
      return new Dropped("out_of_order", "a command came after a later one");
    if (topic === CONTROL || this.holder === sender || !(this.holder || sender.isDisplaced)) return undefined;
    const state = this.holder ? "another operator holds control" : "another operator has taken over";
    return new Dropped("refused", `${state}; send ${TAKE} on the topic ${CONTROL} to take it`);
  }

  private handOver(sender: Sender): void {
    if (this.steerer) this.steerer.isDisplaced = true;
    sender.isDisplaced = false;
    this.holder = this.steerer = sender;
    this.tell("taken");
  }

  private end(sender: Sender, state: ControlState): void {
    if (this.holder !== sender) return;
    this.holder = undefined;
    if (state === "released") this.steerer = undefined;
    this.silence.clear();
    this.tell(state);
  }

  private tell(state: ControlState): void {
    const marks = { sequence: ++this.sequence, holder: this.holder?.id };
    this.forward(this.bus.note({ topic: CONTROL, json: JSON.stringify(state), time: undefined }, marks));
  }
}
