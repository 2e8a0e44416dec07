import type { CameraReply } from "../../../common/api/types";
import { messageOf } from "../../../common/base/errors";
import { hostAndPort } from "../../sessions/session";
import type { Call, Route } from "./route";

function reply(body: Omit<CameraReply, "status">, status = 200): Response {
  return Response.json({ status: status === 200 ? "OK" : "ERROR", ...body }, { status });
}

/** Nothing where RTSP is off. */
function streamUrl(call: Call): string | undefined {
  const port = call.status().rtsp_port;
  if (port === null) return undefined;
  const named = call.request.headers.get("host")?.match(/^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/i);
  const address = named?.[1] ?? named?.[2] ?? call.connection()?.local ?? "localhost";
  return `rtsp://${hostAndPort({ address, port })}/${call.hub.stream().name}`;
}

async function command(call: Call): Promise<Response> {
  const { access, camera, credentials } = call;
  let body: unknown;
  let unreadable: string | undefined;
  try {
    body = JSON.parse(await call.request.text());
  } catch (error) {
    unreadable = messageOf(error);
  }
  const name = typeof body === "object" && body !== null && "command" in body ? body.command : undefined;
  const operates = name === "INIT" || name === "START_STREAM" || name === "STOP_STREAM";
  access.require(operates ? "operate" : "view", credentials);
  if (unreadable) return reply({ message: "Error processing request", error: unreadable }, 400);

  switch (name) {
    case undefined:
      return reply({ message: "Command must contain 'command' field" }, 400);
    case "INIT":
      camera.initialize();
      return reply({ message: "Camera initialized" });
    case "START_STREAM":
      camera.start();
      return reply({ message: "Streaming started", stream_url: streamUrl(call) });
    case "STOP_STREAM":
      await camera.stop();
      return reply({ message: "Streaming stopped" });
    case "STATUS":
      return reply({
        message: "Camera status",
        camera_status: camera.initialized ? "active" : "inactive",
        streaming: camera.streaming ? "true" : "false",
      });
    default:
      // Printing a deeply nested value would overflow the stack.
      return reply({ message: `Unknown command: ${name && typeof name === "object" ? "not a text" : name}` }, 400);
  }
}

export const CAMERA: Route = {
  method: "POST",
  path: "/dev/virtualcamera",
  // What a caller needs depends on the command.
  level: "open",
  handle: command,
  refuse: (status, { message }) => reply({ message }, status),
  doc: { summary: "Switch the default stream on or off", body: "CameraCommand", reply: "CameraReply" },
};
