/** Whatever runs on is given an AbortSignal called `until`, and stops when that aborts. */
import { effect } from "@preact/signals";
import { useLayoutEffect } from "preact/hooks";

export function sleep(ms: number): Promise<undefined> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

export function onAbort(until: AbortSignal, cleanUp: () => void): void {
  until.addEventListener("abort", cleanUp, { once: true });
}

export function every(ms: number, until: AbortSignal, work: () => void): void {
  const timer = setInterval(work, ms);
  onAbort(until, () => clearInterval(timer));
}

/** Does `work` now, and again `ms` after each time that it has finished. */
export async function repeat(ms: number, until: AbortSignal, work: () => Promise<unknown>): Promise<void> {
  while (!until.aborted) {
    await work().catch(reportError);
    await sleep(ms);
  }
}

/** Does `work` now, and again whenever a signal that it has read changes. */
export function follow(until: AbortSignal, work: Parameters<typeof effect>[0]): void {
  onAbort(until, effect(work));
}

/** Starts something that lasts until the component goes, or one of `inputs` changes. */
export function useLifetime(start: (until: AbortSignal) => unknown, inputs: unknown[]): void {
  useLayoutEffect(() => {
    const lifetime = new AbortController();
    start(lifetime.signal);
    return () => lifetime.abort();
  }, inputs);
}

/** Resolves with the type of the first of these events, or with nothing once the time is up. It throws when `until` aborts. */
export function nextEvent(
  target: EventTarget,
  types: string[],
  timeoutMs: number,
  until: AbortSignal,
): Promise<string | undefined> {
  const waiting = new AbortController();
  const options = { signal: waiting.signal };
  return new Promise<string | undefined>((resolve, reject) => {
    until.throwIfAborted();
    every(timeoutMs, waiting.signal, () => resolve(undefined));
    for (const type of types) target.addEventListener(type, () => resolve(type), options);
    until.addEventListener("abort", () => reject(until.reason), options);
  }).finally(() => waiting.abort());
}
