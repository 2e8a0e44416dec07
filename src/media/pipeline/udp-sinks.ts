/** Takes the UDP sinks off the end of a pasted pipeline, so that the daemon sends in their place. */
import { UserError } from "../../platform/base/errors";
import { type ListedElement, listGraph } from "./elements";
import { chainTo, hasLatePads } from "./endings";
import { endNameOf, isTrackName, makesDatagrams } from "./tracks";

export interface UdpSinks {
  description: string;
  /** As `host:port`. */
  destinations: string[];
  multicastTtl?: string;
  multicastInterface?: string;
  warning?: string;
}

function destinationsOf({ factory, properties }: ListedElement): string[] {
  const bracketed = (host: string): string => (/^[^[].*:|^:/.test(host) ? `[${host}]` : host);
  if (properties.clients !== undefined || factory === "multiudpsink") {
    const clients = (properties.clients ?? "").split(/[,\s]+/).filter(Boolean);
    return clients.map((client) => client.replace(/^.*(?=:\d+$)/, bracketed));
  }
  if (properties.uri) return [properties.uri.replace(/^udp:\/\//, "")];
  return [`${bracketed(properties.host ?? "localhost")}:${properties.port ?? 5004}`];
}

export function takeUdpSinks(description: string): UdpSinks {
  const { elements, links } = listGraph(description);
  const ready = elements.filter((each) => !each.linkedOut && (isTrackName(each.name) || makesDatagrams(each.factory)));
  const chains = elements
    .filter(({ factory, linkedOut }) => /^(multi)?udpsink$/.test(factory) && !linkedOut)
    .flatMap((sink) => {
      const chain = chainTo(sink, links);
      // Beside a track that is ready as it stands, another branch's sink is the user's own business.
      return chain && (ready.length === 0 || isTrackName(chain.feeder.name)) ? [{ sink, ...chain }] : [];
    });
  const inOrder = chains.toSorted((a, b) => (a.feeder.name ?? "").localeCompare(b.feeder.name ?? "", "en"));
  const marked = chains.filter(({ feeder }) => isTrackName(feeder.name));
  const main = marked.find(({ feeder }) => feeder.name === "stream");
  const taken = main ? [main] : marked.length > 0 ? inOrder.filter((chain) => marked.includes(chain)) : chains;
  const first = taken[0]?.sink;
  if (!first) return { description, destinations: [] };

  let text = description;
  for (const { sink, feeder, hasEffect } of taken.toSorted((a, b) => b.sink.start - a.sink.start)) {
    const isFound = isTrackName(feeder.name) || (taken.length === 1 && makesDatagrams(feeder.factory));
    const name = taken.length === 1 ? "stream" : `pay${taken.findIndex((chain) => chain.sink === sink)}`;
    if (hasEffect || hasLatePads(feeder)) {
      const end = `identity name=${isTrackName(feeder.name) ? endNameOf(feeder.name) : name}`;
      text = text.slice(0, sink.start) + end + text.slice(sink.end);
      continue;
    }
    if (!isFound && feeder.name !== undefined && description.includes(`${feeder.name}.`)) {
      throw new UserError(`rename "${feeder.name}" to "${name}", to mark it as what is streamed`);
    }
    text = text.slice(0, feeder.end) + (isFound ? "" : ` name=${name}`) + text.slice(sink.end);
  }
  const destinations = destinationsOf(first);
  const moved = taken.some(({ sink }, track) => {
    const sent = destinations.map((each) => each.replace(/\d+$/, (port) => String(Number(port) + 2 * track)));
    return sent.join() !== destinationsOf(sink).join();
  });
  return {
    description: text,
    destinations,
    multicastTtl: first.properties["ttl-mc"],
    multicastInterface: first.properties["multicast-iface"],
    warning: moved
      ? `each further track goes two ports above the one before, from ${destinations.join(", ")}, and not where its ` +
        "own udpsink said; to send a track elsewhere, give it a [stream.NAME] section of its own"
      : undefined,
  };
}
