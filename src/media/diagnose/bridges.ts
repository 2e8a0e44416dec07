/** Searches the registry for the elements that would turn one format into another. */
import { canIntersect } from "../../platform/gst/caps";
import { Element } from "../../platform/gst/element";
import { Factory, type PadTemplate } from "../../platform/gst/registry";

const TRANSFORMS = /Converter|Scaler|Parser|Decoder|Encoder|Depayloader|Payloader|Demuxer|Muxer|^Filter\/Video$/;
/** Wrapping and unwrapping again changes nothing, whatever the templates allow. */
const WRAPS = /Muxer|Payloader/;
const MAX_CANDIDATES = 8;

/** Many converters can do these jobs. The ones here are those that every installation has. */
const USUAL: [type: string, fields: RegExp, factory: string][] = [
  ["video/x-raw", /^interlace-mode$/, "deinterlace"],
  ["video/x-raw", /^(format|colorimetry|chroma-site)$/, "videoconvert"],
  ["video/x-raw", /^(width|height|pixel-aspect-ratio)$/, "videoscale"],
  ["video/x-raw", /^framerate$/, "videorate"],
  ["audio/x-raw", /^(format|channels|channel-mask|layout)$/, "audioconvert"],
  ["audio/x-raw", /^rate$/, "audioresample"],
];

const fits = (templates: PadTemplate[], caps: string): boolean =>
  templates.some((template) => template.caps !== "ANY" && canIntersect(template.caps, caps));

export function capsFilter(caps: string): Element {
  return (Element.make("capsfilter") as Element).configure({ caps });
}

/** Templates promise more than elements keep: a scaler lists every format, yet changes none. */
function reallyLinks(from: string, chain: string[], to: string): boolean {
  const bin = Element.make("bin") as Element;
  const elements = [capsFilter(from), ...chain.map((name) => Element.make(name)), capsFilter(to)];
  for (const element of elements) if (element) bin.add(element);
  return elements.slice(1).every((next, index) => next && elements[index]?.link(next));
}

/** The converters for `fields` of raw media, if they are enough. */
export function usualConverters(type: string, fields: string[], from: string, to: string): string[] | undefined {
  const chain = USUAL.filter(([media, names]) => media === type && fields.some((field) => names.test(field)));
  const names = chain.map(([, , factory]) => factory);
  return names.length > 0 && reallyLinks(from, names, to) ? names : undefined;
}

/** One element, or two, that take `from` and give `to`. With `sameType`, nothing is decoded or encoded. */
export function findBridge(from: string, to: string, sameType: boolean): string[] | undefined {
  const all = Factory.all().filter(
    ({ klass }) => TRANSFORMS.test(klass) && !(sameType && /coder|ayloader|uxer/.test(klass)),
  );
  const isUsual = ({ name }: Factory): number => Number(USUAL.some(([, , factory]) => factory === name));
  all.sort((a, b) => isUsual(b) - isUsual(a));
  const firsts = all.filter(({ inputs }) => fits(inputs, from));
  const lasts = all.filter(({ outputs }) => fits(outputs, to));
  const singles = firsts.filter((first) => lasts.includes(first));
  const isTrusted = (factory: Factory): boolean => factory.rank > 0 || !/coder/.test(factory.klass);
  const pairs = lasts
    .filter(isTrusted)
    .slice(0, MAX_CANDIDATES)
    .flatMap((last) => {
      const takers = firsts.filter((first) => first !== last && isTrusted(first) && !WRAPS.test(first.klass));
      const feeds = takers.filter(({ outputs }) =>
        outputs.some(({ caps }) => caps !== "ANY" && fits(last.inputs, caps)),
      );
      return feeds.slice(0, 2).map((first) => [first, last]);
    });
  const chains = [
    ...singles.filter(isTrusted).map((single) => [single]),
    ...pairs,
    ...singles.map((single) => [single]),
  ];
  // A demuxer has no output before it runs, so there its templates have to do.
  const works = (chain: Factory[]): boolean =>
    chain.some(({ klass }) => klass.includes("Demuxer")) ||
    reallyLinks(
      from,
      chain.map(({ name }) => name),
      to,
    );
  const found = chains.slice(0, 4 * MAX_CANDIDATES).find(works);
  const demuxer = firsts.find(({ klass, rank }) => klass.includes("Demuxer") && rank > 0);
  return found?.map(({ name }) => name) ?? (demuxer && [demuxer.name]);
}

/** The most trusted element of a class, such as `Decoder`, that takes these caps. */
export function takerOf(caps: string, role: string): string | undefined {
  const isOfRole = ({ klass }: Factory): boolean =>
    klass.split("/").includes(role) && (klass.includes("RTP") || !role.endsWith("ayloader"));
  return Factory.all().find((factory) => isOfRole(factory) && fits(factory.inputs, caps))?.name;
}

/** What to put after `caps` to make a track of them. */
export function endingFor(caps: string): string | undefined {
  if (canIntersect(caps, "video/x-raw(ANY)")) {
    const encoder = Factory.find("x264enc")
      ? "x264enc tune=zerolatency"
      : findBridge("video/x-raw", "video/x-h264", false)?.at(-1);
    return `videoconvert ! video/x-raw,format=I420 ! ${encoder ?? "x264enc"} ! rtph264pay`;
  }
  return canIntersect(caps, "audio/x-raw")
    ? "audioconvert ! audioresample ! opusenc ! rtpopuspay"
    : takerOf(caps, "Payloader");
}
