/** Takes each request to the cameras that it addresses, and sees that it is answered. */

import type { Stream } from "../../core/streams/stream";
import { Alarm, type Clock } from "../../platform/base/clock";
import { logBug } from "../../platform/base/log";
import { TokenBucket } from "../../platform/base/token-bucket";
import type { Camera, Origins } from "./camera";
import type { Frame } from "./codec";
import { concerns, execute } from "./commands";
import { type Outgoing, RESULT } from "./messages";
import type { Command } from "./repeats";

/** MAVSDK sends a command again after 500 ms. */
const FIRST_PROGRESS_MS = 300;
const PROGRESS_INTERVAL_MS = 1000;
const UNKNOWN_PROGRESS = 255;
/** A request past these is dropped, as the radio might have done, and its sender tries again. */
const MAX_PENDING = 128;
const MAX_BURST = 200;
const MAX_PER_MS = 0.05;

/** The peer that a frame came from. */
export interface Caller {
  origins(): Promise<Origins>;
  send(component: number, message: Outgoing): void;
}

function commandIn(frame: Frame): Command | undefined {
  if (frame.name !== "COMMAND_LONG" && frame.name !== "COMMAND_INT") return undefined;
  const { command, param1, param2, param3, param4 } = frame.fields;
  const param5 = frame.name === "COMMAND_LONG" ? frame.fields.param5 : frame.fields.x;
  return {
    from: frame,
    id: command,
    params: [param1 || 0, param2 || 0, param3 || 0, param4 || 0, param5 || 0],
    confirmation: frame.name === "COMMAND_LONG" ? frame.fields.confirmation : 0,
  };
}

export class Requests {
  private readonly allowance = new TokenBucket(MAX_BURST);
  private pending = 0;

  constructor(private readonly clock: Clock) {}

  handleFrame(frame: Frame, caller: Caller, systemId: number, cameras: Camera[]): void {
    if (frame.name === "COMMAND_ACK" || !("targetSystem" in frame.fields)) return;
    const { targetSystem, targetComponent } = frame.fields;
    if (targetSystem !== 0 && targetSystem !== systemId) return;
    const command = commandIn(frame);
    const addressed = cameras.filter((camera) =>
      targetComponent === 0 ? !command || concerns(command, camera) : targetComponent === camera.component,
    );
    const streams = addressed.map(({ stream }) => stream);
    if (addressed.length === 0 || !this.admits(addressed.length)) return;
    for (const camera of addressed) {
      this.pending++;
      (command
        ? this.answerCommand(command, camera, caller, streams)
        : this.answerAboutParameters(frame, camera, caller)
      )
        .catch(logBug)
        .finally(() => this.pending--);
    }
  }

  private admits(count: number): boolean {
    const now = this.clock.now();
    return this.pending + count <= MAX_PENDING && this.allowance.take(count, MAX_PER_MS, now);
  }

  private async answerCommand(command: Command, camera: Camera, caller: Caller, addressed: Stream[]): Promise<void> {
    const reply = (message: Outgoing): void => caller.send(camera.component, message);
    const ack = (result: number, progress = 0): void => {
      const target = { targetSystem: command.from.system, targetComponent: command.from.component };
      reply({ name: "COMMAND_ACK", fields: { command: command.id, result, progress, ...target } });
    };
    const sequels: (() => void)[] = [];
    const origins = await caller.origins();
    const result = execute({ camera, command, origins, addressed, reply, afterAck: (action) => sequels.push(action) });
    ack(await this.withProgress(result, () => ack(RESULT.inProgress, UNKNOWN_PROGRESS)));
    for (const action of sequels) action();
  }

  private async answerAboutParameters(frame: Frame, { parameters, component }: Camera, caller: Caller): Promise<void> {
    const reply = (message: Outgoing): void => caller.send(component, message);
    if (frame.name === "PARAM_EXT_REQUEST_LIST") (await parameters.list()).forEach(reply);
    else if (frame.name === "PARAM_EXT_REQUEST_READ")
      (await parameters.read(frame.fields.paramIndex, frame.fields.paramId)).forEach(reply);
    else if (frame.name === "PARAM_EXT_SET")
      reply(await this.withProgress(parameters.set(frame.fields), () => reply(parameters.inProgress(frame.fields))));
  }

  private withProgress<Result>(work: Promise<Result>, tell: () => void): Promise<Result> {
    const alarm = new Alarm(this.clock);
    const repeat = (): void => {
      tell();
      alarm.set(PROGRESS_INTERVAL_MS, repeat);
    };
    alarm.set(FIRST_PROGRESS_MS, repeat);
    return work.finally(() => alarm.clear());
  }
}
