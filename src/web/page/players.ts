/** What the page's players are doing, for the panels below them and for a page that frames this one. */
import { signal } from "@preact/signals";
import type { StateDetail } from "../player/state";
import { isEmbedded } from "./address";

/** By stream. */
export const playerStates = signal(new Map<string, StateDetail>());

export function postToParent(stream: string | undefined, detail: StateDetail): void {
  // The page's `frame-ancestors` lets only the origins in [api] allow_origins be its parent.
  if (isEmbedded && parent !== window) parent.postMessage({ type: "state", stream, ...detail }, "*");
}

/** With no `detail`, the stream's player has gone. */
export function notePlayerState(stream: string, detail: StateDetail | undefined): void {
  const states = new Map(playerStates.peek());
  if (detail) states.set(stream, detail);
  else states.delete(stream);
  playerStates.value = states;
  if (detail) postToParent(stream, detail);
}
