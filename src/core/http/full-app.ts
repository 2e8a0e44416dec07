/** The app with all routes. */
import { type AnyElysia, t } from "elysia";
import { CAMERA_ERRORS, cameraApi } from "../../features/camera-control/routes";
import { liveMp4Api } from "../../features/live-mp4/routes";
import { mavlinkApi } from "../../features/mavlink/routes";
import { pageFiles } from "../../features/page/routes";
import { recordingApi } from "../../features/recording/routes";
import { whepApi } from "../../features/webrtc/routes";
import type { RecordingServices } from "../context";
import { createApp } from "./app";
import { managementApi, operatorApi } from "./management";
import { monitoringApi } from "./monitoring";
import { withModels } from "./routes";

export function createFullApp(services: RecordingServices): AnyElysia {
  const app = createApp(services);
  const routes = withModels(app.routes);
  cameraApi(routes, services);
  app.useWording(CAMERA_ERRORS);
  for (const api of [managementApi, monitoringApi, whepApi, liveMp4Api, mavlinkApi, pageFiles]) api(routes, services);
  routes.get(
    "/api/v1/openapi.json",
    async () => (await import("./openapi")).openApiDocument(routes, services.status().version, app.wordingOf),
    { access: "view", response: t.Object({}, { additionalProperties: true }), detail: { summary: "This document" } },
  );
  // For all that follow. Unlike a route's own `access`, this is checked before the route's `transform`.
  routes.guard({ access: "operate" });
  operatorApi(routes, services);
  recordingApi(routes, services);
  return routes;
}
