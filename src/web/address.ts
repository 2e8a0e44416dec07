/** What the page's own address asks for. */
import { AUTO_RENDITION, MAIN_RENDITION } from "../common/api/constants";
import type { StreamStatus } from "../common/api/types";

export interface View {
  /** Without it, all. */
  stream: string | undefined;
  rendition: string;
  isEmbedded: boolean;
}

export function viewOf(search: string): View {
  const query = new URLSearchParams(search);
  return {
    stream: query.get("stream") ?? undefined,
    rendition: (query.has("stream") && query.get("rendition")) || AUTO_RENDITION,
    isEmbedded: query.get("embed") === "1",
  };
}

/** The renditions that can be asked for. */
export function qualitiesOf({ renditions }: StreamStatus): string[] {
  return [AUTO_RENDITION, MAIN_RENDITION, ...renditions.flatMap(({ name, automatic }) => (automatic ? [] : name))];
}

/** The streams to show, or why there are none. */
export function streamsIn({ stream, rendition }: View, all: StreamStatus[]): StreamStatus[] | string {
  if (stream === undefined) return all;
  const found = all.find(({ name }) => name === stream);
  if (!found) return `There is no stream “${stream}”. This device has: ${all.map(({ name }) => name).join(", ")}.`;
  const qualities = qualitiesOf(found);
  if (qualities.includes(rendition)) return [found];
  return `The stream “${stream}” has no rendition “${rendition}”. It has: ${qualities.join(", ")}.`;
}
