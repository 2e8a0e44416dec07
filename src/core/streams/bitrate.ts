import type { Control } from "../../api/types";
import type { LinkReport } from "../../media/rtp/link";
import { messageOf, UserError } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import type { StreamConfig } from "../config/config";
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
  private readonly rate: AdaptiveRate;
  private readonly kbitPerUnit: number;

  constructor(
    private readonly range: { min: number; max: number },
    private readonly control: Control,
    private readonly controls: Controls,
  ) {
    this.kbitPerUnit = (control.bits_per_unit ?? 1) / 1000;
    this.rate = new AdaptiveRate(range);
  }

  get canLower(): boolean {
    const current = Number(this.controls.get(this.control.name).value);
    return current * this.kbitPerUnit > this.range.min && current > (this.control.min ?? 0);
  }

  report(link: LinkReport, now: number): void {
    if (this.rate.report(link, now)) this.step(now);
  }

  /** Call once a second. */
  step(now: number): void {
    const { control, controls, kbitPerUnit } = this;
    const current = Number(controls.get(control.name).value);
    const preferred = Number(controls.chosen(control.name)) * kbitPerUnit || this.range.max;
    const wanted = Math.round(this.rate.next(current * kbitPerUnit, preferred, now) / kbitPerUnit);
    const value = Math.min(control.max ?? Infinity, Math.max(control.min ?? 0, wanted));
    if (value !== current) this.apply(value);
  }

  /** Gives the encoder back the rate that the pipeline or an operator chose. */
  close(): void {
    this.apply(undefined);
  }

  private apply(value: number | undefined): void {
    const { name } = this.control;
    this.controls.override(name, value).then(
      () => log.debug(`adaptive bitrate: ${name} is now ${value ?? "as it was set"}`),
      (error) => log.debug(`adaptive bitrate: ${messageOf(error)}`),
    );
  }
}
