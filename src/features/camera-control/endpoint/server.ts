/** The endpoint service's Unix socket: one request a connection, ended by a newline or a half-close. */
import { once } from "node:events";
import { lstatSync, unlinkSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { messageOf, UserError } from "../../../platform/base/errors";
import type { Endpoint } from "./endpoint";
import type { EndpointReply } from "./protocol";

const MAX_REQUEST_BYTES = 4096;
const REQUEST_TIMEOUT_MS = 10_000;
const MAX_CONNECTIONS = 64;
/** A watcher that leaves this many bytes unread is dropped. */
const MAX_BACKLOG_BYTES = 65_536;

export function alreadyServed(path: string): UserError {
  return new UserError(`an endpoint service already runs on ${path}; stop it, or give this one another --socket`);
}

async function removeIfStale(path: string): Promise<void> {
  const found = lstatSync(path, { throwIfNoEntry: false });
  if (!found) return;
  if (!found.isSocket()) throw new UserError(`${path} exists and is not a socket; remove it, or give another --socket`);
  const probe = connect(path);
  try {
    await once(probe, "connect");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ECONNREFUSED") throw error;
    return unlinkSync(path);
  } finally {
    probe.destroy();
  }
  throw alreadyServed(path);
}

function requestOn(socket: Socket): Promise<unknown> {
  const { promise, resolve, reject } = Promise.withResolvers<string>();
  const deadline = setTimeout(reject, REQUEST_TIMEOUT_MS, new Error("no newline or half-close ended the request"));
  let text = "";
  const collect = (chunk: string): void => {
    text += chunk;
    const [line = "", rest] = text.trimStart().split("\n", 2);
    if (rest !== undefined && line.length <= MAX_REQUEST_BYTES) resolve(line);
    else if (text.length > MAX_REQUEST_BYTES) reject(new Error(`the request is over ${MAX_REQUEST_BYTES} bytes`));
  };
  socket.setEncoding("utf8").on("data", collect);
  socket.on("end", () => resolve(text)).on("close", () => resolve(""));
  return promise.then(JSON.parse).finally(() => {
    clearTimeout(deadline);
    socket.off("data", collect).resume();
  });
}

async function converse(socket: Socket, endpoint: Endpoint): Promise<void> {
  const line = (reply: EndpointReply): string => `${JSON.stringify(reply)}\n`;
  let reply: EndpointReply;
  try {
    const command = ((await requestOn(socket)) as { command?: unknown } | null)?.command;
    if (command === "watch" && socket.readable) {
      const unwatch = endpoint.watch((change) => {
        if (socket.writableLength > MAX_BACKLOG_BYTES) socket.destroy();
        else socket.write(line(change));
      });
      // A half-close looks the same as a watcher that has gone.
      socket.on("end", () => socket.destroy()).on("close", unwatch);
      return;
    }
    reply = await endpoint.execute(command);
  } catch (error) {
    reply = { status: "ERROR", message: "Error processing request", error: messageOf(error) };
  }
  socket.end(line(reply), () => socket.destroy());
}

/** Returns the function that closes the socket and removes its file. */
export async function serveEndpoint(path: string, endpoint: Endpoint): Promise<() => void> {
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    // A client that leaves early is no fault of ours.
    socket.on("error", () => socket.destroy());
    void converse(socket, endpoint);
  });
  server.maxConnections = MAX_CONNECTIONS;
  // The file is the owner's alone from its first moment.
  const umask = process.umask(0o177);
  try {
    await removeIfStale(path);
    await once(server.listen(path), "listening");
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(`cannot listen on ${path}: ${messageOf(error)}; give another --socket`);
  } finally {
    process.umask(umask);
  }
  return () => server.close();
}
