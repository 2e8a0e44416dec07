import type { Control } from "../../common/api/types";
import { messageOf, UserError } from "../../common/base/errors";
import { log } from "../../common/base/log";
import type { StreamConfig } from "../../common/config/config";
import { AdaptiveRate } from "./adaptive";
import type { Controls } from "./controls";

/** The control that `adaptive_bitrate` steers. Throws if it is on and there is none. */
export function bitrateControl({ adaptive_bitrate, origin }: StreamConfig, controls: Control[]): Control | undefined {
  if (!adaptive_bitrate) return undefined;
  const control = controls.find(({ bits_per_unit }) => bits_per_unit);
  if (control) return control;
  throw new UserError(
    `${origin}: adaptive_bitrate needs the native engine, and an encoder whose bitrate is among the stream's controls`,
  );
}

/** Applies AdaptiveRate to an encoder, in that encoder's own unit. */
export class BitrateSteering {
  readonly rate: AdaptiveRate;
  private readonly kbitPerUnit: number;
  private lastSet: number;

  constructor(
    range: { min: number; max: number },
    private readonly control: Control,
    private readonly controls: Controls,
  ) {
    this.kbitPerUnit = (control.bits_per_unit ?? 1) / 1000;
    this.lastSet = this.current;
    this.rate = new AdaptiveRate(range, this.lastSet * this.kbitPerUnit || range.max);
  }

  step(now: number): void {
    const { current, control, kbitPerUnit } = this;
    // Someone has set it by hand.
    if (current !== this.lastSet) this.rate.prefer(current * kbitPerUnit);
    this.lastSet = current;
    const wanted = Math.round(this.rate.next(current * kbitPerUnit, now) / kbitPerUnit);
    const value = Math.min(control.max ?? Infinity, Math.max(control.min ?? 0, wanted));
    if (value === current) return;
    this.controls.set(control.name, value).then(
      (set) => {
        this.lastSet = Number(set.value);
        log.debug(`adaptive bitrate: ${control.name} is now ${set.value}`);
      },
      (error) => log.debug(`adaptive bitrate: ${messageOf(error)}`),
    );
  }

  private get current(): number {
    return Number(this.controls.get(this.control.name).value);
  }
}
