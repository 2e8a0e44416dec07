import type { Sessions } from "../sessions/sessions";

/** A browser asks within seconds, so only the latest are kept. */
const MAX_KEPT = 1024;

const bySessions = new WeakMap<Sessions, Endings>();

/** How the latest sessions have ended. WebRTC's own goodbye may not reach a browser, and gives no reason. */
export class Endings {
  /** Whether each was dropped, by its id. */
  private readonly known = new Map<string, boolean>();

  /** All routes share one. */
  static of(sessions: Sessions): Endings {
    return bySessions.getOrInsertComputed(sessions, () => new Endings());
  }

  /** What is noted first counts. */
  note(id: number, how: "dropped" | "closed"): void {
    this.known.getOrInsert(String(id), how === "dropped");
    if (this.known.size > MAX_KEPT) this.known.delete(this.known.keys().next().value as string);
  }

  /** A session that lasts looks like one that never was, so this is no way to guess an id. */
  get(id: string): { ended: boolean; dropped: boolean } {
    return { ended: this.known.has(id), dropped: this.known.get(id) ?? false };
  }
}
