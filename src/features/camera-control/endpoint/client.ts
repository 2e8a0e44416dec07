import { connect } from "node:net";
import { messageOf } from "../../../platform/base/errors";
import type { EndpointReply } from "./protocol";

/** Above the sum of the service's own deadlines for `play`. */
const REPLY_TIMEOUT_MS = 120_000;
const MAX_REPLY_BYTES = 65_536;

function explain(error: unknown, path: string): string {
  const { code } = error as NodeJS.ErrnoException;
  if (code === "EACCES") return `${path} belongs to another user; run ctl as the user of the endpoint service`;
  if (code === "ENOENT" || code === "ECONNREFUSED")
    return `No endpoint service runs on ${path}; start "ros3d-stream endpoint"`;
  return `The endpoint service on ${path} failed: ${messageOf(error)}`;
}

/** Sends one command and yields its replies: one, or for `watch`, one for each change. A failure is an ERROR reply. */
export async function* askEndpoint(path: string, command: string): AsyncGenerator<EndpointReply> {
  const socket = connect(path).setEncoding("utf8");
  const deadline = setTimeout(() => socket.destroy(new Error("it does not answer")), REPLY_TIMEOUT_MS);
  socket.write(`${JSON.stringify({ command })}\n`);
  let text = "";
  try {
    for await (const chunk of socket) {
      const lines = (text + chunk).split("\n");
      text = lines.pop() ?? "";
      if (text.length > MAX_REPLY_BYTES) throw new Error("its reply is too long");
      for (const line of lines) {
        clearTimeout(deadline);
        const reply = JSON.parse(line) as EndpointReply;
        if (typeof reply.message !== "string") throw new Error("its reply has no message");
        yield reply;
        if (command !== "watch") return;
      }
    }
    yield { status: "ERROR", message: "The endpoint service has closed the connection" };
  } catch (error) {
    yield { status: "ERROR", message: explain(error, path) };
  } finally {
    clearTimeout(deadline);
    socket.destroy();
  }
}
