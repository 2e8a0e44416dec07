/** Builds a description one element and one link at a time, to find every fault where GStreamer stops at the first. */

import { didYouMean } from "../../platform/base/suggest";
import { canIntersect, structuresOf } from "../../platform/gst/caps";
import { Element } from "../../platform/gst/element";
import { Factory } from "../../platform/gst/registry";
import { type ListedElement, type ListedLink, listGraph } from "../pipeline/elements";
import { tokenise } from "../pipeline/tokens";
import { capsFilter } from "./bridges";
import { explainMismatch } from "./mismatch";
import { explainMissing } from "./missing";
import { applyProperties } from "./properties";
import { modernMediaType } from "./renamed";

const labelOf = ({ factory }: Element): string => (factory === "capsfilter" ? "the caps" : factory);

function explainLink(from: Element, to: Element): string[] {
  const outputs = Factory.find(from.factory)?.outputs ?? [];
  const inputs = Factory.find(to.factory)?.inputs ?? [];
  // Such a link is made once the pipeline runs and the pad appears.
  if (outputs.some(({ presence }) => presence === "sometimes") || from.link(to)) return [];
  const start = `cannot link ${labelOf(from)} to ${labelOf(to)}`;
  if (outputs.length === 0) return [`${start}: ${from.factory} has no output; branch before it, with a tee`];
  if (inputs.length === 0) return [`${start}: ${to.factory} has no input; a new chain has no "!" in front`];
  const onRequest = (templates: typeof inputs): string[] =>
    templates.filter(({ presence }) => presence === "request").map(({ caps }) => caps);
  const given = from.sourcePads.find((pad) => !pad.peer)?.possibleCaps ?? onRequest(outputs).join("; ");
  const wanted = to.sinkPads.find((pad) => !pad.peer)?.possibleCaps ?? onRequest(inputs).join("; ");
  if (!given) return [`${start}: the output of ${from.factory} is taken; to use it twice, branch with a tee`];
  if (!wanted) return [`${start}: the input of ${to.factory} is taken; join two chains with a muxer or a mixer`];
  if (canIntersect(given, wanted)) return [];
  return [explainMismatch({ label: labelOf(from), caps: given }, { label: labelOf(to), caps: wanted })];
}

function explainCaps(caps: string): string | undefined {
  const structures = structuresOf(caps);
  if (!structures) return `cannot read the caps "${caps}"; they are written as type/subtype,field=value,field=value`;
  const old = structures.find(({ type }) => modernMediaType(type))?.type;
  return old && `the media type ${old} is GStreamer 0.10's; it is now ${modernMediaType(old)}`;
}

function explainNames(description: string, elements: ListedElement[]): string[] {
  const names = elements.flatMap(({ name }) => name ?? []);
  const twice = names.filter((name, index) => names.indexOf(name) < index);
  const unknown = tokenise(description)
    .flatMap((token) => (token.kind === "reference" ? token.name : []))
    .filter(
      (name) => !names.includes(name) && !elements.some(({ factory }) => name.startsWith(factory) && /\d$/.test(name)),
    );
  return [
    ...twice.map((name) => `two elements are named "${name}"; rename one (several tracks are pay0, pay1, …)`),
    ...unknown.map((name) => `"${name}." refers to no element${didYouMean(name, names) || `; give one name=${name}`}`),
  ];
}

export class MockUp {
  private readonly bin = Element.make("bin") as Element;
  private readonly made = new Map<ListedElement | undefined, Element>();
  private readonly links: ListedLink[];
  /** Missing elements, and wrong names, properties and values. */
  readonly elementFaults: string[];

  constructor(description: string) {
    const { elements, links } = listGraph(description);
    const written = elements.filter(({ start }) => !/^(\w+:\/\/|\.{0,2}\/)/.test(description.slice(start)));
    const missing: string[] = [];
    for (const listed of written) {
      const element = Element.make(listed.factory);
      if (element) this.made.set(listed, element);
      else if (!missing.includes(listed.factory)) missing.push(listed.factory);
    }
    const all = [...this.made.values()];
    for (const element of all) this.bin.add(element);
    this.links = links;
    this.elementFaults = [
      ...missing.map(explainMissing),
      ...[...this.made].flatMap(([listed, element]) => applyProperties(element, listed?.properties ?? {}, all)),
      ...explainNames(description, elements),
    ];
  }

  /** Makes the links, so it is called once. */
  linkFaults(): string[] {
    return this.links.flatMap(({ from, to, caps }) => {
      const fault = caps && explainCaps(caps);
      if (fault) return [fault];
      const filter = caps ? [capsFilter(caps)] : [];
      for (const element of filter) this.bin.add(element);
      const chain = [this.made.get(from), ...filter, this.made.get(to)];
      const faults = chain.slice(1).map((next, index) => {
        const previous = chain[index];
        return previous && next ? explainLink(previous, next) : [];
      });
      return faults.flat();
    });
  }
}
