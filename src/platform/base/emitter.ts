import { logBug } from "./log";

/** Tells listeners of an event. One that throws is logged, and costs neither the others nor the caller anything. */
export class Emitter<Arguments extends unknown[] = []> {
  private readonly listeners = new Set<(...args: Arguments) => void>();

  /** Returns the function that ends the subscription. */
  on(listener: (...args: Arguments) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  emit(...args: Arguments): void {
    for (const listener of this.listeners) {
      try {
        listener(...args);
      } catch (error) {
        logBug(error);
      }
    }
  }
}
