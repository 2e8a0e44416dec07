/** The camera commands, which fleet software sends. */
import { JSON_BODY, requireReadable } from "../../core/http/inputs";
import type { Wording } from "../../core/http/refusals";
import type { Routes } from "../../core/http/routes";
import type { Services } from "../../core/services";
import { hostAndPort } from "../../platform/libc/target";
import type { Camera } from "./camera";
import { CameraCommand, CameraReply } from "./schemas";

const OPERATING: unknown[] = ["INIT", "START_STREAM", "STOP_STREAM"];

export const CAMERA_ERRORS: Wording = {
  model: "CameraReply",
  respond({ status, message, detail }) {
    const words = detail === undefined ? { message } : { message: "Error processing request", error: detail };
    return Response.json({ status: "ERROR", ...words } satisfies CameraReply, { status });
  },
};

export function cameraApi(routes: Routes, { access, ports, streams }: Services, camera: Camera): void {
  /** Nothing where RTSP is off. */
  const streamUrl = (
    host: string | null,
    isSecure: boolean,
    localAddress: () => string | undefined,
  ): string | undefined => {
    const scheme = isSecure ? "rtsps" : "rtsp";
    const port = ports.open.get(scheme);
    if (port === undefined) return undefined;
    const named = host?.match(/^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/i);
    const address = named?.[1] ?? named?.[2] ?? localAddress() ?? "localhost";
    return `${scheme}://${hostAndPort({ address, port })}/${streams.get().name}`;
  };

  routes.model({ CameraCommand, CameraReply }).post(
    "/dev/virtualcamera",
    async ({ body, request, connection, isSecure }): Promise<CameraReply> => {
      switch (body.command) {
        case "INIT":
          camera.initialize();
          return { status: "OK", message: "Camera initialized" };
        case "START_STREAM": {
          camera.start();
          const stream_url = streamUrl(request.headers.get("host"), isSecure, () => connection()?.local);
          return { status: "OK", message: "Streaming started", stream_url };
        }
        case "STOP_STREAM":
          await camera.stop();
          return { status: "OK", message: "Streaming stopped" };
        case "STATUS":
          return {
            status: "OK",
            message: "Camera status",
            camera_status: camera.initialized ? "active" : "inactive",
            streaming: camera.streaming ? "true" : "false",
          };
      }
    },
    {
      // What a caller needs depends on the command.
      access: "open",
      transform({ body, credentials }) {
        access.require(OPERATING.includes(body?.command) ? "operate" : "view", credentials);
        requireReadable(body);
      },
      parse: JSON_BODY,
      body: "CameraCommand",
      response: "CameraReply",
      detail: { summary: "Switch the default stream on or off" },
    },
  );
}
