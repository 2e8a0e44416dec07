/** What a description's text says about its elements, with no help from GStreamer. */
import { type Token, tokenise, unescaped } from "./tokens";

export interface ListedElement {
  factory: string;
  name: string | undefined;
  properties: Record<string, string>;
  linkedIn: boolean;
  linkedOut: boolean;
  /** The offset of the element's first word. */
  start: number;
  /** The offset just after the element's last word. */
  end: number;
}

export interface ListedLink {
  /** Undefined where that side is a bin, or a name that no element has. */
  from: ListedElement | undefined;
  to: ListedElement | undefined;
  caps: string | undefined;
  /** Both elements stand next to the `!`, and neither is reached through its name. */
  direct: boolean;
}

/** A URL stands for whichever element handles its scheme, which is mostly named after it. */
function urlElement(url: string, isSink: boolean): Pick<ListedElement, "factory" | "properties"> {
  const scheme = url.match(/^(\w+):\/\//)?.[1] ?? "file";
  return { factory: `${scheme}${isSink ? "sink" : "src"}`, properties: { uri: url } };
}

export function listGraph(description: string): { elements: ListedElement[]; links: ListedLink[] } {
  const tokens = tokenise(description).filter((token) => token.kind !== "pad");
  const owners = new Map<Token | undefined, ListedElement>();
  const elements: ListedElement[] = [];
  tokens.forEach((token, index) => {
    const previous = tokens[index - 1];
    const owner = owners.get(previous);
    if (token.kind === "element" || token.kind === "url") {
      const identity =
        token.kind === "url"
          ? urlElement(token.url, previous?.kind === "link")
          : { factory: token.factory, properties: {} };
      const { start, end } = token;
      const element = { ...identity, name: undefined, linkedIn: false, linkedOut: false, start, end };
      elements.push(element);
      owners.set(token, element);
    } else if (token.kind === "property" && owner) {
      owner.properties[token.key] = unescaped(token.raw);
      if (token.key === "name") owner.name = unescaped(token.raw);
      owner.end = token.end;
      owners.set(token, owner);
    }
  });

  const named = new Map(elements.map((element) => [element.name, element]));
  const elementOf = (token: Token | undefined): ListedElement | undefined =>
    token?.kind === "reference" ? named.get(token.name) : owners.get(token);
  const links: ListedLink[] = [];
  tokens.forEach((token, index) => {
    if (token.kind !== "link") return;
    const before = tokens[index - 1];
    const after = tokens[index + 1];
    const from = elementOf(before);
    const to = elementOf(after);
    if (from) from.linkedOut = true;
    if (to) to.linkedIn = true;
    links.push({ from, to, caps: token.caps, direct: owners.has(before) && owners.has(after) });
  });
  return { elements, links };
}

export function listElements(description: string): ListedElement[] {
  return listGraph(description).elements;
}
