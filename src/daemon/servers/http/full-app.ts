/** The app with all routes. */
import { type AnyElysia, t } from "elysia";
import type { RecordingServices } from "../services";
import { createApp } from "./app";
import { CAMERA_ERRORS, cameraApi } from "./camera";
import { liveMp4Api } from "./live-mp4";
import { managementApi, operatorApi } from "./management";
import { mavlinkApi } from "./mavlink";
import { monitoringApi } from "./monitoring";
import { pageFiles } from "./page";
import { recordingApi } from "./recordings";
import { withModels } from "./routes";
import { whepApi } from "./whep";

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
