import { once } from "node:events";
import { type AddressInfo, createServer, isIP } from "node:net";
import { connect } from "node:tls";
import { messageOf } from "../platform/base/errors";
import { log } from "../platform/base/log";
import { unbracketed } from "../platform/libc/target";

/** A player opens one, and another when it turns from UDP to TCP. */
const MAX_CONNECTIONS = 4;

/** A loopback port that leads to a TLS port, for gst-launch, whose command line cannot name a CA file. */
export async function openTunnel(
  hostname: string,
  port: number,
  ca: string | undefined,
): Promise<{ port: number; close(): void }> {
  const host = unbracketed(hostname);
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host, port, ca, servername: isIP(host) ? undefined : host });
    // Nothing is sent, least of all a token, before the certificate has been checked.
    far.once("secureConnect", () => near.pipe(far).pipe(near));
    far.on("error", (error) => log.warning(`RTSPS at ${hostname}:${port}: ${messageOf(error)}`));
    far.on("close", () => near.end());
    near.on("error", () => far.destroy()).on("close", () => far.destroy());
  });
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { port: (server.address() as AddressInfo).port, close: () => void server.close() };
}
