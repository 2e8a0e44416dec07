import { modelsWith } from "../../api/schemas";
import type { GuardedApp } from "./guard";

/** Lets routes name the models of their JSON. */
export function withModels(app: GuardedApp, added: Parameters<typeof modelsWith>[0]) {
  return app.model(modelsWith(added));
}

export type Routes = ReturnType<typeof withModels>;
