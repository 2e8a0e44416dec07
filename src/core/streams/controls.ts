import type { Control, ControlValue } from "../../api/types";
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

  /** What a new worker starts with. */
  get values(): Record<string, ControlValue> {
    return { ...this.settings, ...this.overrides };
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

  /** As `get`, but it asks for one of a camera that has not been seen yet. */
  async find(name: string): Promise<Control> {
    if (this.camera.names.includes(name) && !this.camera.known.has(name)) await this.camera.refresh();
    return this.get(name);
  }

  /** The value that the pipeline or an operator chose, whatever overrides it. */
  chosen(name: string): ControlValue | undefined {
    return this.settings[name] ?? this.listed.find((control) => control.name === name)?.value;
  }

  get(name: string): Control {
    const control = this.list().find((other) => other.name === name);
    if (control) return control;
    if (this.camera.names.includes(name)) {
      throw new Refusal("unavailable", `${name} cannot be read: its camera is not there, or has no such control`);
    }
    const names = this.list().map((other) => other.name);
    const hint =
      didYouMean(name, names) || `; list it under "controls" in the config (now: ${names.join(", ") || "none"})`;
    throw new Refusal("not_found", `"${name}" is not a control${hint}`);
  }

  async set(name: string, wanted: unknown): Promise<Control> {
    const value = validated(await this.find(name), wanted);
    const rendition = this.renditions().find(({ control }) => control?.name === name);
    if (rendition) {
      rendition.setBitrate(value as number);
      return this.get(name);
    }
    try {
      const taken = await this.apply(name, value);
      // A new worker sets them in this order, and a camera's manual values depend on its modes.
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

  /** Resolves with the value that it then has. */
  private async apply(name: string, value: ControlValue): Promise<ControlValue> {
    if (this.camera.names.includes(name)) return this.camera.set(name, value);
    return (await this.worker()?.ask({ type: "set", control: name, value })) ?? value;
  }
}
