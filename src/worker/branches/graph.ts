/** Finds the branches of a pipeline that feed no track, such as a recording behind a tee. */
import { type ListedElement, listGraph } from "../../media/pipeline/elements";
import type { Element, Pad } from "../../platform/gst/element";
import type { Pipeline } from "../../platform/gst/pipeline";

export interface SideBranch {
  elements: Element[];
  /** The links that lead into it. */
  entries: { from: Pad; to: Pad }[];
}

/** The element that each one in the text became: the one of its name, or else by its place among its kind. */
export function matchElements(written: ListedElement[], elements: Element[]): Map<ListedElement, Element> {
  const matches = new Map<ListedElement, Element>();
  for (const [factory, ofKind] of Map.groupBy(written, (each) => each.factory)) {
    const made = elements.filter((element) => element.factory === factory);
    for (const [index, each] of ofKind.entries()) {
      const element = made.find(({ name }) => name === each.name) ?? made[index];
      if (element) matches.set(each, element);
    }
  }
  return matches;
}

/** A branch whose way in is a pad that appears only later cannot be cut off, and is left out. */
export function findSideBranches(pipeline: Pipeline, description: string, tracks: Element[]): SideBranch[] {
  const children = new Map(pipeline.children.map((child) => [child.pointer, child]));
  const topOf = (element: Element | undefined): Element | undefined =>
    element && (children.get(element.pointer) ?? topOf(element.parent));

  const links = [...children.values()].flatMap((from) =>
    from.sourcePads.flatMap((pad) => {
      const to = topOf(pad.peer?.element);
      return to ? [{ from, to, pad: pad as Pad | undefined }] : [];
    }),
  );
  const written = listGraph(description);
  const matches = matchElements(written.elements, pipeline.elements);
  for (const link of written.links) {
    const from = topOf(link.from && matches.get(link.from));
    const to = topOf(link.to && matches.get(link.to));
    // Where the text does not say what a link joins, anything might feed a track.
    if (!from || !to) return [];
    // Caps in the text become a capsfilter, which may be linked to one side alone so far.
    const filters = links
      .filter((each) => each.to === to && each.from.factory === "capsfilter")
      .map((each) => each.from);
    const isLinked = links.some((each) => each.from === from && (each.to === to || filters.includes(each.to)));
    if (!isLinked && from !== to) links.push({ from, to, pad: undefined });
  }

  const reach = (start: Element[], next: (element: Element) => Element[]): Set<Element> => {
    const found = new Set(start);
    for (const element of found) for (const other of next(element)) found.add(other);
    return found;
  };
  const inputsOf = (element: Element): Element[] => links.filter(({ to }) => to === element).map(({ from }) => from);
  const outputsOf = (element: Element): Element[] => links.filter(({ from }) => from === element).map(({ to }) => to);
  const feeding = reach(
    tracks.flatMap((track) => topOf(track) ?? []),
    inputsOf,
  );

  const branches: SideBranch[] = [];
  const seen = new Set(feeding);
  for (const child of children.values()) {
    if (seen.has(child)) continue;
    const members = reach([child], (each) =>
      [...inputsOf(each), ...outputsOf(each)].filter((other) => !feeding.has(other)),
    );
    for (const member of members) seen.add(member);
    const ways = links.filter(({ from, to }) => feeding.has(from) && members.has(to));
    const entries = ways.flatMap(({ pad }) => (pad?.peer ? { from: pad, to: pad.peer } : []));
    const elements = [...children.values()].filter((each) => members.has(each));
    if (entries.length === ways.length && elements.some(({ isSink }) => isSink)) branches.push({ elements, entries });
  }
  return branches;
}
