/** The Transport header (RFC 2326, 12.39). */

/** RTP on the first, RTCP on the second. */
export type Pair = [number, number];

export type TransportSpec = ({ kind: "udp"; ports: Pair } | { kind: "tcp"; channels: Pair | undefined }) & {
  /** The reply has to name the one that was asked for. */
  profile: "RTP/AVP" | "RTP/AVPF";
};

function pairIn(value: string | undefined, least: number, most: number): Pair | undefined {
  const [, first, second] = value?.match(/^(\d{1,5})(?:-(\d{1,5}))?$/) ?? [];
  const pair: Pair = [Number(first), second === undefined ? Number(first) + 1 : Number(second)];
  return pair[0] !== pair[1] && pair.every((number) => number >= least && number <= most) ? pair : undefined;
}

/** `destination` is not read: packets go to the caller alone. */
function readChoice(choice: string): TransportSpec | undefined {
  const [protocol = "", ...parts] = choice.split(";").map((part) => part.trim().toLowerCase());
  const parameters = new Map(parts.map((part) => part.split("=", 2) as [string, string | undefined]));
  if (parameters.has("multicast") || /record|receive/.test(parameters.get("mode") ?? "")) return undefined;
  const [isRtp, feedback, lower] = protocol.match(/^rtp\/avp(f?)(?:\/(udp|tcp))?$/) ?? [];
  if (!isRtp) return undefined;
  const profile = feedback ? "RTP/AVPF" : "RTP/AVP";
  if (lower === "tcp") return { kind: "tcp", channels: pairIn(parameters.get("interleaved"), 0, 255), profile };
  const ports = pairIn(parameters.get("client_port"), 1, 65_535);
  return ports && { kind: "udp", ports, profile };
}

/** Those of the client's choices that can be served, in its order. */
export function readTransports(header: string): TransportSpec[] {
  return header.split(",").flatMap((choice) => readChoice(choice) ?? []);
}
