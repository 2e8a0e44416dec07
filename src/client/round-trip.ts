import { once } from "node:events";
import { connect } from "node:net";
import { unbracketed } from "../platform/libc/target";

/** A radio may lose one. */
const TRIES = 3;
const TIMEOUT_MS = 2000;

/** The time of the quickest of a few TCP handshakes, which the device's kernel answers however busy it is. Or 0. */
export async function roundTripTo({ hostname, port, protocol }: URL): Promise<number> {
  const host = unbracketed(hostname);
  const sockets = Array.from({ length: TRIES }, () =>
    connect(Number(port) || (protocol === "https:" ? 443 : 80), host),
  );
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const timed = sockets.map(async (socket) => {
    let began = performance.now();
    socket.on("connectionAttempt", () => {
      began = performance.now();
    });
    await once(socket, "connect", { signal });
    return performance.now() - began;
  });
  const quickest = await Promise.any(timed).catch(() => 0);
  for (const socket of sockets) socket.destroy();
  return quickest;
}
