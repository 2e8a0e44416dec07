/** Bounds the memory that the daemon's compiled code takes. */

const INTERVAL_MS = 60_000;

/**
 * JavaScriptCore optimises a function once it has been called often enough, however long that took. So over hours a busy
 * daemon optimises all of its code, which takes some 50 MB. Discarding that code starts every count anew. What sends
 * packets is optimised again within seconds, and what runs once a request never is.
 */
export function discardCompiledCodeRegularly(): void {
  setInterval(() => Bun.shrink(), INTERVAL_MS).unref();
}
