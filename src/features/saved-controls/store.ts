/** The daemon's saved values: it gives them to the streams, and changes them for an operator. */
import type { Services } from "../../core/services";
import type { Stream } from "../../core/streams/stream";
import { withTimeout } from "../../platform/base/clock";
import { UserError } from "../../platform/base/errors";
import { Lock } from "../../platform/base/lock";
import { log, logBug } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import { readSaved, type Saved, type Values, writeSaved } from "./file";
import type { AllSavedControls, SavedControls } from "./schemas";
import { compare, masked, usable, valuesToSave } from "./values";
import { SavedWarnings } from "./warnings";

/** Less than the page and the commands wait for a reply. */
const CHANGE_TIMEOUT_MS = 18_000;

export class Store {
  /** As the file was last read or written. Empty while the file cannot be used. */
  private saved: Saved = new Map();
  private error: string | undefined;
  private readonly lock = new Lock();
  private readonly warnings: SavedWarnings;

  constructor(
    private readonly path: string,
    private readonly services: Pick<Services, "streams" | "warnings" | "clock">,
  ) {
    this.warnings = new SavedWarnings(services);
  }

  /** Reads the file, and gives the streams its values. Call it before the workers of a new config can start. */
  load(): void {
    const before = this.saved;
    try {
      this.saved = readSaved(this.path) ?? new Map();
      this.error = undefined;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      this.saved = new Map();
      this.error = error.message;
    }
    for (const { name, controls } of this.services.streams.all) {
      const saved = this.valuesOf(name);
      // An unsaved value outlasts a reload, unless the file has another value for that control than it had.
      const isDue = (control: string): boolean =>
        controls.setting(control) === undefined || saved.get(control) !== before.get(name)?.get(control);
      const due = new Map([...usable(controls, saved)].filter(([control]) => isDue(control)));
      if (due.size > 0) log.info(`${name}: the saved values of ${[...due.keys()].join(", ")} come from ${this.path}`);
      controls.restore(due).then((refusals) => {
        for (const refusal of refusals) log.warning(`${name}: a saved value was refused: ${refusal}`);
      }, logBug);
    }
    this.warnings.follow(this.saved, this.error);
  }

  all(): AllSavedControls {
    const streams = Array.from(this.saved, ([name, values]) => ({
      name,
      controls: Array.from(values, ([control, value]) => ({ name: control, saved: masked(value) })),
    }));
    return { file: this.path, error: this.error ?? null, streams };
  }

  async read(name: string): Promise<SavedControls> {
    const stream = this.streamWithControls(name);
    await stream.controls.read();
    return this.replyFor(stream, []);
  }

  save(name: string): Promise<SavedControls> {
    const stream = this.streamWithControls(name);
    const { controls } = stream;
    return this.inTurn(async () => {
      await controls.readAfresh();
      const settings = new Map(controls.list().map((control) => [control.name, controls.setting(control.name)]));
      const values = valuesToSave(stream, this.valuesOf(name));
      await this.replace(name, values, "nothing was saved");
      log.info(`${name}: its controls were saved in ${this.path}`);
      // What another program has set in the camera is now the daemon's to restore. A value set meanwhile stays.
      const read = [...usable(controls, values)].filter(([each]) => controls.setting(each) === settings.get(each));
      return this.replyFor(stream, await controls.restore(new Map(read)));
    });
  }

  /** It also takes a stream that only the file still has. */
  reset(name: string): Promise<SavedControls> {
    const { streams } = this.services;
    const isOnlySaved = this.saved.has(name) && !streams.all.some((stream) => stream.name === name);
    const stream = isOnlySaved ? undefined : streams.get(name);
    return this.inTurn(async () => {
      await this.replace(name, new Map(), "nothing was reset");
      log.info(`${name}: its controls were reset to the config's values`);
      return this.replyFor(stream, (await stream?.controls.reset()) ?? []);
    });
  }

  private valuesOf(name: string): Values {
    return this.saved.get(name) ?? new Map();
  }

  private streamWithControls(name: string): Stream {
    const stream = this.services.streams.get(name);
    stream.requireNativeEngine("controls");
    return stream;
  }

  private replyFor(stream: Stream | undefined, warnings: string[]): SavedControls {
    const controls = stream ? compare(stream, this.valuesOf(stream.name)) : [];
    return { file: this.path, error: this.error ?? null, controls, warnings };
  }

  /** Puts one stream's values in the file, and only then in memory. */
  private async replace(name: string, values: Values, outcome: string): Promise<void> {
    // The file may have been edited, deleted or replaced since the last reload.
    let onDisk: Saved;
    try {
      onDisk = readSaved(this.path) ?? new Map();
    } catch (error) {
      throw new Refusal("conflict", `${outcome}: ${Refusal.from(error).message}`);
    }
    const withValues = (saved: Saved): Saved =>
      new Map([...new Map(saved).set(name, values)].filter(([, each]) => each.size > 0));
    const next = withValues(onDisk);
    if (!Bun.deepEquals(next, onDisk)) {
      await writeSaved(this.path, next).catch((error) => {
        throw new Refusal("unavailable", `${outcome}: ${Refusal.from(error).message}`);
      });
    }
    // What an edit has changed for the other streams is applied now, so that none looks saved that is not.
    this.saved = withValues(this.saved);
    this.error = undefined;
    if (Bun.deepEquals(next, this.saved)) this.warnings.follow(this.saved, undefined);
    else this.load();
  }

  /** One change at a time, since each rewrites the whole file. One whose caller has been refused does not begin. */
  private async inTurn(change: () => Promise<SavedControls>): Promise<SavedControls> {
    let isRefused = false;
    const done = this.lock.hold(async () => (isRefused ? undefined : change()));
    const reply = await withTimeout(done, CHANGE_TIMEOUT_MS, this.services.clock);
    if (reply) return reply;
    isRefused = true;
    throw new Refusal(
      "unavailable",
      `the disk of ${this.path} or the camera has not finished in ${CHANGE_TIMEOUT_MS / 1000} s, so the change is not confirmed; try again`,
    );
  }
}
