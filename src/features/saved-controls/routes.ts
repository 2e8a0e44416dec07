/** The routes of the saved controls, which are for operators alone. */
import type { Routes } from "../../core/http/routes";
import { AllSavedControls, SavedControls } from "./schemas";
import type { Store } from "./store";

const OF_STREAM = "/api/v1/streams/:stream/saved-controls";

export function savedControlsApi(routes: Routes, store: Store): void {
  routes
    .model({ SavedControls, AllSavedControls })
    .get("/api/v1/saved-controls", () => store.all(), {
      response: "AllSavedControls",
      detail: { summary: "The saved values of all streams" },
    })
    .get(OF_STREAM, ({ params }) => store.read(params.stream), {
      response: "SavedControls",
      detail: { summary: "Each control's saved value beside the config's, and whether the present one is unsaved" },
    })
    .put(OF_STREAM, ({ params }) => store.save(params.stream), {
      parse: "none",
      response: "SavedControls",
      detail: { summary: "Keep the controls' present values across restarts" },
    })
    .delete(OF_STREAM, ({ params }) => store.reset(params.stream), {
      parse: "none",
      response: "SavedControls",
      detail: { summary: "Delete the saved values, and give each control the config's value at once" },
    });
}
