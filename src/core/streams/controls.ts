import type { Control, ControlValue } from "../../api/types";
import { messageOf, UserError } from "../../platform/base/errors";
import { maskPasswords } from "../../platform/base/redact";
import { Refusal } from "../../platform/base/refusal";
import { didYouMean } from "../../platform/base/suggest";
import type { Assembly } from "../../worker/protocol/jobs";
import type { Worker } from "../engine/engine";
import { type CameraAccess, CameraControls } from "./camera-controls";
import type { Rendition } from "./rendition";

const MAX_TEXT_LENGTH = 4096;
const BOOLEANS: Record<string, boolean> = { true: true, yes: true, on: true, false: false, no: false, off: false };

/** The value as the control's type has it. Text is read as that type, since a command line has nothing else. */
export function validated(
  { name, type, min = -Infinity, max = Infinity, choices = [] }: Control,
  value: unknown,
): ControlValue {
  const refuse = (wanted: string): never => {
    // Printing a deeply nested value would overflow the stack.
    const shown = value && typeof value === "object" ? "a list or an object" : JSON.stringify(value)?.slice(0, 80);
    throw new Refusal("bad_request", `${name} takes ${wanted}, not ${shown}`);
  };
  const text = typeof value === "string" ? value : undefined;
  switch (type) {
    case "boolean": {
      const given = text === undefined ? value : BOOLEANS[text.toLowerCase()];
      return typeof given === "boolean" ? given : refuse("true or false");
    }
    case "enum":
      return text !== undefined && choices.includes(text) ? text : refuse(`one of ${choices.join(", ")}`);
    case "string":
      return text !== undefined && text.length <= MAX_TEXT_LENGTH && !text.includes("\0") && text.isWellFormed()
        ? text
        : refuse(`a text of up to ${MAX_TEXT_LENGTH} characters`);
    default: {
      const given = text?.trim() ? Number(text) : value;
      const fits = typeof given === "number" && given >= min && given <= max;
      if (fits && (type === "number" || Number.isSafeInteger(given))) return given;
      return refuse(`${type === "integer" ? "a whole number" : "a number"} from ${min} to ${max}`);
    }
  }
}

/** A stream's controls. The daemon keeps their values, so that they survive the worker. */
export class Controls {
  /** What an operator has set since the pipeline was configured. */
  private settings: Record<string, ControlValue> = {};
  /** What the daemon has put in the place of that for now, as adaptive bitrate does. */
  private overrides: Record<string, ControlValue> = {};
  private listed: Control[] = [];
  private readonly camera: CameraControls;

  constructor(
    private readonly worker: () => Worker | undefined,
    /** Each keeps its own bitrate. */
    private readonly renditions: () => Rendition[],
    cameraAccess: CameraAccess,
  ) {
    this.camera = new CameraControls(worker, cameraAccess);
  }

  /** What a new worker starts with, in the order in which it sets them. */
  get values(): Record<string, ControlValue> {
    return Object.fromEntries(this.modesFirst(Object.entries({ ...this.settings, ...this.overrides })));
  }

  /** Whether a camera keeps this control's value. That is known even while the camera is away. */
  isOfCamera(name: string): boolean {
    return this.camera.names.includes(name);
  }

  /** The values of a pipeline that stays as it was stay too. */
  configure({ controls, cameraControls = [] }: Assembly, samePipeline: boolean): void {
    this.listed = controls;
    this.camera.configure(cameraControls, controls, samePipeline);
    if (samePipeline) return;
    this.settings = {};
    this.overrides = {};
  }

  list(): Control[] {
    const { values } = this;
    const own = new Map(
      this.listed.map((control) => {
        const value = values[control.name] ?? control.value;
        return [control.name, { ...control, value: typeof value === "string" ? maskPasswords(value) : value }];
      }),
    );
    for (const name of this.camera.names) {
      const control = this.camera.known.get(name);
      if (control) own.set(name, control);
    }
    return [...own.values(), ...this.renditions().flatMap(({ control }) => control ?? [])];
  }

  /** As `list`, once a camera has been asked for its own. */
  async read(): Promise<Control[]> {
    await this.camera.refresh();
    return this.list();
  }

  /** As `read`, however lately an idle camera was asked. */
  async readAfresh(): Promise<Control[]> {
    await this.camera.refreshNow();
    return this.list();
  }

  /** As `get`, but it asks for one of a camera that has not been seen yet. */
  async find(name: string): Promise<Control> {
    if (this.isOfCamera(name) && !this.camera.known.has(name)) await this.camera.refresh();
    return this.get(name);
  }

  /** The value that the pipeline or an operator chose, whatever overrides it. */
  chosen(name: string): ControlValue | undefined {
    return this.settings[name] ?? this.listed.find((control) => control.name === name)?.value;
  }

  /** What has been set in the place of the config's value, with any password in it. */
  setting(name: string): ControlValue | undefined {
    return this.renditionOf(name)?.chosenBitrate ?? this.settings[name];
  }

  /** The config's value. A camera's is that in `extra-controls`, or else its driver's default. */
  configured(name: string): ControlValue | undefined {
    if (this.isOfCamera(name)) {
      const control = this.camera.known.get(name);
      return control?.extra_controls_value ?? control?.driver_default;
    }
    return this.renditionOf(name)?.configuredBitrate ?? this.listed.find((control) => control.name === name)?.value;
  }

  get(name: string): Control {
    const control = this.list().find((other) => other.name === name);
    if (control) return control;
    if (this.isOfCamera(name)) {
      throw new Refusal("unavailable", `${name} cannot be read: its camera is not there, or has no such control`);
    }
    const names = this.list().map((other) => other.name);
    const hint =
      didYouMean(name, names) || `; list it under "controls" in the config (now: ${names.join(", ") || "none"})`;
    throw new Refusal("not_found", `"${name}" is not a control${hint}`);
  }

  async set(name: string, wanted: unknown): Promise<Control> {
    const value = validated(await this.find(name), wanted);
    const rendition = this.renditionOf(name);
    if (rendition) {
      rendition.setBitrate(value as number);
      return this.get(name);
    }
    try {
      const taken = await this.apply(name, value);
      // A new worker sets them in this order, and one of a camera's modes may depend on another.
      delete this.settings[name];
      this.settings[name] = taken;
      delete this.overrides[name];
    } catch (error) {
      throw error instanceof RangeError ? new Refusal("bad_request", error.message) : Refusal.from(error);
    }
    return this.get(name);
  }

  /** Puts a value in the place of the chosen one, or with none, puts the chosen one back. */
  async override(name: string, wanted: ControlValue | undefined): Promise<void> {
    const value = wanted ?? this.chosen(name);
    if (value === undefined || wanted === this.overrides[name]) return;
    if (wanted === undefined) delete this.overrides[name];
    else this.overrides[name] = wanted;
    await this.apply(name, value);
  }

  /**
   * Sets controls whose values the caller has checked. A worker that starts after this call has all of them, even before
   * it has resolved. It resolves with what the running pipeline or the camera has refused.
   */
  restore(values: Map<string, ControlValue>): Promise<string[]> {
    const names = [...values.keys()].filter((name) => values.get(name) !== this.setting(name));
    for (const name of names) this.assign(name, values.get(name));
    return this.applyAll(names);
  }

  /** Gives each control the config's value. Resolves with what the running pipeline or the camera has refused. */
  async reset(): Promise<string[]> {
    const names = Object.keys(this.settings);
    for (const name of [...names, ...this.renditions().flatMap(({ control }) => control?.name ?? [])]) {
      this.assign(name, undefined);
    }
    // Another program may have changed the camera too.
    await this.camera.refreshNow();
    return this.applyAll([...new Set([...names, ...this.camera.names])]);
  }

  private renditionOf(name: string): Rendition | undefined {
    return this.renditions().find(({ control }) => control?.name === name);
  }

  /** A camera refuses a manual value, or replaces it, until the switch or menu of its automatic mode has been set. */
  private modesFirst(values: [string, ControlValue][]): [string, ControlValue][] {
    const isMode = ([name, value]: [string, ControlValue]): boolean =>
      this.isOfCamera(name) && typeof value !== "number";
    return values.toSorted((a, b) => Number(isMode(b)) - Number(isMode(a)));
  }

  private assign(name: string, value: ControlValue | undefined): void {
    const rendition = this.renditionOf(name);
    delete this.overrides[name];
    if (rendition) rendition.setBitrate(value as number | undefined);
    else if (value === undefined) delete this.settings[name];
    else this.settings[name] = value;
  }

  /** Gives each of these its setting, or with none, the config's value. Resolves with the refusals. */
  private async applyAll(names: string[]): Promise<string[]> {
    const wantedFor = (name: string): ControlValue | undefined => this.settings[name] ?? this.configured(name);
    const own = names.filter((name) => !this.renditionOf(name) && wantedFor(name) !== undefined);
    const refusals: string[] = [];
    for (const [name] of this.modesFirst(own.map((name) => [name, wantedFor(name) as ControlValue]))) {
      // An operator may have set it while the earlier ones were applied.
      const value = wantedFor(name);
      const known = this.camera.known.get(name);
      // A camera that has not been seen gets its values from the worker that opens it.
      const isNeeded = !this.isOfCamera(name) || (known && !known.inactive && known.value !== value);
      if (value === undefined || !isNeeded) continue;
      try {
        await this.apply(name, value);
        // A mode changes which of the others are inactive.
        if (known && typeof value !== "number") await this.camera.refreshNow();
      } catch (error) {
        if (!(error instanceof RangeError || error instanceof UserError)) throw error;
        refusals.push(
          error instanceof RangeError ? error.message : `${name} was not set to ${value}: ${messageOf(error)}`,
        );
      }
    }
    return refusals.map(maskPasswords);
  }

  /** Resolves with the value that it then has. */
  private async apply(name: string, value: ControlValue): Promise<ControlValue> {
    if (this.isOfCamera(name)) return this.camera.set(name, value);
    return (await this.worker()?.ask({ type: "set", control: name, value })) ?? value;
  }
}
