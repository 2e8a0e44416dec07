import { media } from "../../core/http/inputs";
import type { Routes } from "../../core/http/routes";
import type { Services } from "../../core/services";
import { Refusal } from "../../platform/base/refusal";
import { usesMavlink } from "./config";
import { definitionOf } from "./definition";
import { parametersOf } from "./parameters";

export function mavlinkApi(routes: Routes, { config, streams }: Services): void {
  routes.get(
    "/api/v1/streams/:stream/mavlink.xml",
    async ({ params, set }) => {
      if (!usesMavlink(config())) throw new Refusal("not_found", "MAVLink is off; set [mavlink] connect or listen");
      const stream = streams.get(params.stream);
      stream.requireNativeEngine("controls");
      const definition = definitionOf(stream.name, parametersOf(await stream.controls.read()));
      set.headers["content-type"] = "application/xml; charset=utf-8";
      return definition;
    },
    {
      access: "view",
      response: media("application/xml"),
      detail: { summary: "The controls, as a MAVLink camera definition file" },
    },
  );
}
