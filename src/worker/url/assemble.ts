/** Makes a stream of a bare URL: its first video and its first audio, neither encoded again. */

import { TRUST_IT } from "../../media/pipeline/remedies";
import { sendingDefaults } from "../../media/pipeline/tracks";
import { UserError } from "../../platform/base/errors";
import { AppSink } from "../../platform/gst/appsink";
import { syncStateWithParent } from "../../platform/gst/dynamic";
import { Element } from "../../platform/gst/element";
import { Pipeline } from "../../platform/gst/pipeline";
import type { Assembled, AssembledTrack } from "../assemble";
import { Connection, capsAt, type SourceTrack } from "./connection";
import { chainFor, type Link, mediaOf } from "./formats";

const FIRST_DYNAMIC_TYPE = 96;

/** To its users it is a pipeline like any other, which has yet to start. */
class ConnectedPipeline extends Pipeline {
  constructor(
    private readonly connection: Connection,
    private readonly added: Element[],
    private readonly used: SourceTrack[],
  ) {
    super(connection.pipeline.pointer);
  }

  /** A live source is playing already, and pausing it would pause the camera. */
  override pause(): "live" | "not live" {
    for (const element of this.added.splice(0).reverse()) syncStateWithParent(element);
    for (const sourceTrack of this.used.splice(0)) sourceTrack.unblock();
    return this.connection.isLive ? "live" : "not live";
  }
}

function attach({ pipeline, isLive }: Connection, { queue }: SourceTrack, links: Link[], index: number): Element[] {
  const chain = links.map(({ factory, settings }) =>
    (Element.make(factory) as Element).configure({ ...sendingDefaults(factory, {}), ...settings }),
  );
  const payloader = chain.at(-1) as Element;
  payloader.configure({ name: `pay${index}` });
  if (Number(payloader.property("pt")?.get()) >= FIRST_DYNAMIC_TYPE) {
    payloader.configure({ pt: FIRST_DYNAMIC_TYPE + index });
  }
  chain.push(AppSink.create().configure(isLive ? { sync: false, async: false } : {}));
  for (const [place, element] of chain.entries()) {
    pipeline.add(element);
    if (!(chain[place - 1] ?? queue).link(element)) {
      throw new UserError(`${element.factory} does not take this URL's track: ${capsAt({ queue })}`);
    }
  }
  return chain;
}

export function assembleUrl(url: string, whileWaiting: () => void): Assembled {
  const connection = new Connection(url);
  try {
    connection.waitForTracks(whileWaiting);
  } catch (error) {
    const mayBeCertificate =
      /^rtsps:/i.test(url) && error instanceof UserError && /Failed to connect/.test(error.message);
    throw mayBeCertificate
      ? new UserError(`${error.message}. It is the same for a certificate that is not trusted: ${TRUST_IT}`)
      : error;
  }
  const { sourceTracks } = connection;
  const tracks: AssembledTrack[] = [];
  const added: Element[] = [];
  const used: SourceTrack[] = [];
  const omissions: string[] = [];
  const cameAsRtp = connection.pipeline.elements.some(({ factory }) => factory.endsWith("depay"));
  for (const media of ["video", "audio"]) {
    const sourceTrack = sourceTracks.find((each) => mediaOf(capsAt(each)) === media);
    if (!sourceTrack) continue;
    const chain = chainFor(capsAt(sourceTrack), cameAsRtp);
    if ("obstacle" in chain) {
      const reason = `its ${media} cannot be passed on as it is: ${chain.obstacle}`;
      if (media === "audio") omissions.push(reason);
      else
        throw new UserError(
          `${reason}. Encode it: URL ! decodebin ! videoconvert ! x264enc tune=zerolatency ! rtph264pay`,
        );
      continue;
    }
    const elements = attach(connection, sourceTrack, chain.links, tracks.length);
    const [payloader, sink] = elements.slice(-2) as [Element, AppSink];
    tracks.push({ element: payloader, payloader, sink });
    added.push(...elements);
    used.push(sourceTrack);
  }
  if (tracks.length === 0) throw new UserError(omissions[0] ?? "this URL has neither video nor audio");
  const unused = sourceTracks.filter((sourceTrack) => !used.includes(sourceTrack));
  // They stay blocked, and must not hold up the others.
  for (const { queue } of unused) queue.configure({ leaky: "downstream" });
  const hasMedia = new Set(sourceTracks.map((sourceTrack) => mediaOf(capsAt(sourceTrack))));
  const pipeline = new ConnectedPipeline(connection, added, [...used]);
  return {
    pipeline,
    tracks,
    elements: pipeline.elements.filter(({ factory }) => factory !== "appsink"),
    sideBranches: [],
    omission() {
      const late = unused
        .map((sourceTrack) => mediaOf(capsAt(sourceTrack)))
        .find((media) => media && !hasMedia.has(media));
      return late ? `its ${late} began seconds after the rest, and is left out until the next start` : omissions[0];
    },
  };
}
