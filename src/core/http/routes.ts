import { MODELS } from "../../api/schemas";
import type { GuardedApp } from "./guard";

/** Lets routes name the models of their JSON. */
export function withModels(app: GuardedApp) {
  return app.model(MODELS);
}

export type Routes = ReturnType<typeof withModels>;
