import type { Holding } from "./deletion-plan";
import { type BootClock, closedFiles, isLoop, type Manifest, stepBetween } from "./manifest";
import { type Outline, outlineOf } from "./outlines";

type Entry = Pick<Manifest, "id" | "name" | "type" | "loop" | "keep" | "writer" | "clock"> &
  Pick<Holding, "isOpen" | "sizes">;

export interface Rules {
  mayDelete(recording: Pick<Entry, "id" | "writer" | "isOpen">): boolean;
  deviceLoops: boolean;
}

function toHolding(entry: Entry, { mayDelete, deviceLoops }: Rules): Holding {
  const { id, type, keep = false, isOpen, sizes } = entry;
  const kind = type === "photo" ? type : isLoop(entry, deviceLoops) ? "loop" : "take";
  return { id, kind, isOwn: mayDelete(entry), keep, isOpen, sizes };
}

/** The little of each recording that making room needs, so that no manifest is read for that more than once. */
export class Catalogue {
  /** Goes up at each change. */
  version = 0;
  private readonly entries = new Map<string, Entry>();
  /** Also of those whose manifests are damaged, which have no entry. */
  readonly outlines = new Map<string, Outline>();
  private readonly noted = new WeakSet<Manifest>();

  note(manifest: Manifest): void {
    const { id, name, type, loop, keep, writer, clock, state } = manifest;
    const sizes = closedFiles(manifest).map(({ bytes }) => bytes);
    this.entries.set(id, { id, name, type, loop, keep, writer, clock, isOpen: state === "recording", sizes });
    this.outlines.set(id, outlineOf(manifest));
    this.version++;
  }

  /** For a manifest that has been read. A large one is the same object for as long as it has not changed. */
  noteOnce(manifest: Manifest): void {
    if (this.noted.has(manifest) && this.entries.get(manifest.id)?.isOpen === false) return;
    this.noted.add(manifest);
    this.note(manifest);
  }

  forget(id: string): void {
    this.outlines.delete(id);
    if (this.entries.delete(id)) this.version++;
  }

  /** The next survey reads it again, since the fault may pass. */
  noteStandIn(manifest: Manifest): void {
    this.forget(manifest.id);
    this.outlines.set(manifest.id, outlineOf(manifest));
  }

  /** Forgets all but these, and returns those of them that have to be read. */
  follow(ids: string[]): string[] {
    const present = new Set(ids);
    for (const id of this.outlines.keys()) if (!present.has(id)) this.forget(id);
    return ids.filter((id) => this.entries.get(id)?.isOpen ?? true);
  }

  hasWriter(writer: string): boolean {
    return this.entries.values().some((entry) => entry.writer === writer);
  }

  hasBoot(boot: string): boolean {
    return this.entries.values().some(({ clock }) => clock?.boot === boot);
  }

  /** Those of this boot whose manifests follow another date than it has now. */
  misdated(now: BootClock): string[] {
    return [...this.entries.values()].flatMap(({ id, clock }) => (stepBetween(clock, now) === 0 ? [] : id));
  }

  holdingOf(id: string, rules: Rules): Holding | undefined {
    const entry = this.entries.get(id);
    return entry && toHolding(entry, rules);
  }

  holdings(rules: Rules): Holding[] {
    return Array.from(this.entries.values(), (entry) => toHolding(entry, rules));
  }
}
