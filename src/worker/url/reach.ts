/** Connects to a camera, and says exactly why where that fails. GStreamer's sources do not. */
import type { Socket } from "bun";
import { withTimeout } from "../../platform/base/clock";
import { messageOf, UserError } from "../../platform/base/errors";
import type { Element } from "../../platform/gst/element";
import { acceptOnly } from "../../platform/gst/pinning";
import { hostAndPort, unbracketed } from "../../platform/libc/target";

const DEFAULT_PORTS: Record<string, number> = { http: 80, https: 443 };
const RTSP_PORT = 554;
const DIAGNOSIS_TIMEOUT_MS = 1500;
/** With libsoup 3, souphttpsrc says no more of a failed connection than "Internal data stream error". */
const CONNECTION_FAILURE =
  /Failed to connect|Could not (establish|resolve)|Secure connection|TLS certificate|^souphttpsrc\d*: Internal data stream error.*reason error/;
/** What happened to the connection, by the system's code. */
const FAILURES: Record<string, string> = {
  ECONNREFUSED: "was refused: nothing listens on that port",
  EHOSTUNREACH: "found no such host on the network",
  ENETUNREACH: "has no route from this device",
  ETIMEDOUT: "got no answer",
  ENOTFOUND: "failed: the name is not known",
  EAI_AGAIN: "failed: no name server answered",
};

export interface Server {
  host: string;
  port: number;
  isTls: boolean;
  /** The SHA-256 of the one certificate that it may show, in capitals and with colons. */
  fingerprint?: string | undefined;
}

export interface Listener {
  data(chunk: Buffer): void;
  closed(): void;
}

/** Nothing for a URL that is neither RTSP nor HTTP. */
export function serverOf(url: string, fingerprint?: string): Server | undefined {
  const [, typed, host = "", port] =
    url.match(/^(rtsp[a-z]*|https?):\/\/(?:[^/?]*@)?(\[.*?\]|[^:/?]*)(?::(\d+))?/i) ?? [];
  const scheme = typed?.toLowerCase();
  if (!scheme) return undefined;
  const isTls = /^(rtsps|https)/.test(scheme);
  return { host: unbracketed(host), port: Number(port ?? DEFAULT_PORTS[scheme] ?? RTSP_PORT), isTls, fingerprint };
}

export function nameOf({ host, port }: Server): string {
  return hostAndPort({ address: host, port });
}

function distrustOf(socket: Socket, server: Server, error: Error | null): string | undefined {
  const shown = socket.getPeerCertificate().fingerprint256;
  const line = `fingerprint = ${shown}`;
  if (server.fingerprint) {
    return server.fingerprint === shown
      ? undefined
      : `shows another certificate than "fingerprint" names. If the camera has a new one, write: ${line}`;
  }
  return error
    ? `shows a certificate that is not trusted (${error.message}). If it is your camera's, add to the stream: ${line}`
    : undefined;
}

/** Resolves once the certificate, if there is one, has been accepted, so nothing is sent to a stranger. */
export async function connect(server: Server, listener: Listener): Promise<Socket> {
  const { host, port, isTls, fingerprint } = server;
  const { promise, resolve, reject } = Promise.withResolvers<Socket>();
  const fail = (message: string): void => reject(new UserError(message));
  const failToConnect = (error: Error & { code?: string }): void =>
    fail(`the connection to ${nameOf(server)} ${FAILURES[error.code ?? ""] ?? `failed: ${messageOf(error)}`}`);
  const noTls = `${nameOf(server)} takes the connection, but the TLS handshake failed`;
  const ca = isTls && !fingerprint ? (await import("node:tls")).getCACertificates("system") : undefined;
  Bun.connect({
    hostname: host,
    port,
    tls: isTls && { rejectUnauthorized: false, ca, serverName: /^[\d.]+$|:/.test(host) ? undefined : host },
    socket: {
      open: (socket) => (isTls ? undefined : resolve(socket)),
      handshake(socket, _, error) {
        const hasCertificate = Boolean(socket.getPeerCertificate()?.raw);
        const distrust = hasCertificate && distrustOf(socket, server, error);
        if (hasCertificate && !distrust) return resolve(socket);
        fail(distrust ? `${nameOf(server)} ${distrust}` : `${noTls}${error ? `: ${error.message}` : ""}`);
        socket.terminate();
      },
      data: (_, chunk) => listener.data(chunk),
      close() {
        fail(noTls);
        listener.closed();
      },
    },
  }).catch(failToConnect);
  return promise;
}

/** Connects and hangs up. Resolves with the certificate as PEM, if there is one. */
async function tryConnection(server: Server): Promise<string> {
  const socket = await connect(server, { data: () => undefined, closed: () => undefined });
  const pem = server.isTls ? socket.getPeerX509Certificate().toString() : "";
  socket.end();
  return pem;
}

/** Has GStreamer's sources among these elements accept the server's certificate, if it is the one named, and no other. */
export async function pin(url: string, fingerprint: string, elements: Element[]): Promise<void> {
  const sources = elements.filter(({ isSink }) => !isSink);
  acceptOnly(await tryConnection(serverOf(url, fingerprint) as Server), sources);
}

/** Where one of GStreamer's sources has failed to connect: the reason, if a connection of our own fails too. */
export async function explainConnection(failure: string, url: string, fingerprint?: string): Promise<string> {
  const server = serverOf(url, fingerprint);
  // Through a proxy, it has not even tried that server.
  const hasProxy = /^http/i.test(url) && Boolean(process.env.http_proxy ?? process.env.https_proxy);
  if (!server || hasProxy || !CONNECTION_FAILURE.test(failure)) return failure;
  const outcome = await withTimeout(
    tryConnection(server).then(() => failure, messageOf),
    DIAGNOSIS_TIMEOUT_MS,
  );
  return outcome ?? `the connection to ${nameOf(server)} ${FAILURES.ETIMEDOUT}`;
}
