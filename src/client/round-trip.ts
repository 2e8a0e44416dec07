import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { unbracketed } from "../platform/libc/target";

/** A handshake that is lost takes a second more, so the tries are spaced to outlast a fade. */
const TRIES_AT_MS = [0, 50, 100, 200, 400];
const TIMEOUT_MS = 3000;

/** The time of the first of a few TCP handshakes, which the device's kernel answers however busy it is. Or 0. */
export async function roundTripTo({ hostname, port, protocol }: URL): Promise<number> {
  const over = new AbortController();
  const signal = AbortSignal.any([over.signal, AbortSignal.timeout(TIMEOUT_MS)]);
  const timed = TRIES_AT_MS.map(async (delay) => {
    await sleep(delay, undefined, { signal });
    const socket = connect(Number(port) || (protocol === "https:" ? 443 : 80), unbracketed(hostname));
    let began = performance.now();
    socket.on("connectionAttempt", () => {
      began = performance.now();
    });
    await once(socket, "connect", { signal }).finally(() => socket.destroy());
    return performance.now() - began;
  });
  return Promise.any(timed)
    .catch(() => 0)
    .finally(() => over.abort());
}
