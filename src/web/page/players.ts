/** What the page's players are doing, for the panels below them and for a page that frames this one. */
import { signal } from "@preact/signals";
import type { StateDetail } from "../player/state";
import { isEmbedded } from "./address";

/** By stream, what its player last said while it was not idle. */
export const playerStates = signal(new Map<string, StateDetail>());

export function postToParent(stream: string | undefined, detail: StateDetail): void {
  // The page's `frame-ancestors` lets only the origins in [api] allow_origins be its parent.
  if (isEmbedded && parent !== window) parent.postMessage({ type: "state", stream, ...detail }, "*");
}

export function notePlayerState(stream: string, detail: StateDetail): void {
  if (detail.state !== "idle") playerStates.value = new Map(playerStates.peek()).set(stream, detail);
  postToParent(stream, detail);
}
