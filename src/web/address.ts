/** What the page's own address asks for. */
import { AUTO_RENDITION, MAIN_RENDITION } from "../api/constants";
import type { StreamStatus } from "../api/types";

export const TABS = ["watch", "stereo", "recordings", "device"] as const;
export type Tab = (typeof TABS)[number];

export interface Place {
  tab: Tab;
  /** Without it, all. */
  stream: string | undefined;
  rendition: string;
  isEmbedded: boolean;
}

export function placeOf(search: string): Place {
  const query = new URLSearchParams(search);
  const isEmbedded = query.get("embed") === "1";
  const named = isEmbedded ? undefined : TABS.find((tab) => tab === query.get("tab"));
  return {
    tab: named ?? (query.has("view") ? "stereo" : "watch"),
    stream: query.get("stream") ?? undefined,
    rendition: (query.has("stream") && query.get("rendition")) || AUTO_RENDITION,
    isEmbedded,
  };
}

/** The present address with these parameters set, or where they are undefined, taken away. */
export function addressWith(changes: Record<string, string | undefined>): string {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) url.searchParams.delete(name);
    else url.searchParams.set(name, value);
  }
  return url.href;
}

/** The stereo monitor's choices stay in the address, so that they are there on the way back. */
export function addressOf(tab: Tab): string {
  const hasView = new URLSearchParams(location.search).has("view");
  const isImplied = tab === (hasView ? "stereo" : "watch");
  return addressWith({ tab: isImplied ? undefined : tab, recording: undefined, at: undefined });
}

/** Changes the address as a link would, but keeps the page and its video. */
export function navigate(address: string): void {
  history.pushState(null, "", address);
  dispatchEvent(new PopStateEvent("popstate"));
}

/** For a link within the page. A click that asks for another tab or window is left to the browser. */
export function followLink(event: MouseEvent): void {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  navigate((event.currentTarget as HTMLAnchorElement).href);
}

/** The renditions that can be asked for. */
export function qualitiesOf({ renditions }: StreamStatus): string[] {
  return [AUTO_RENDITION, MAIN_RENDITION, ...renditions.flatMap(({ name, automatic }) => (automatic ? [] : name))];
}

/** The streams to show, or why there are none. */
export function streamsIn({ stream, rendition }: Place, all: StreamStatus[]): StreamStatus[] | string {
  if (stream === undefined) return all;
  const found = all.find(({ name }) => name === stream);
  if (!found) return `There is no stream “${stream}”. This device has: ${all.map(({ name }) => name).join(", ")}.`;
  const qualities = qualitiesOf(found);
  if (qualities.includes(rendition)) return [found];
  return `The stream “${stream}” has no rendition “${rendition}”. It has: ${qualities.join(", ")}.`;
}
