/** Finds the tracks for a viewer that plays only some formats. */
import { codecOf } from "../../media/codecs";
import type { TrackFormat } from "../../media/rtp/caps";
import { renditionOf, select } from "../streams/selection";
import { START_WAIT_MS, type TrackFacts } from "../streams/stream";
import type { Capabilities, Transcoding } from "../streams/transcoding";
import type { Session } from "./session";

function mayHaveBFrames(format: TrackFormat): boolean {
  return codecOf(format)?.mayHaveBFrames?.(format.fields) ?? false;
}

/** Ends the session if a track that it plays as it is turns out to need converting. A browser then asks again. */
function followTraits(session: Session, capabilities: Capabilities): void {
  const { stream, selection } = session;
  const isPlayable = (track: number): boolean => {
    const facts = stream.factsOf(track);
    return !facts || !capabilities.objectionTo(facts);
  };
  const playable = selection.tracks.filter(isPlayable);
  const check = (): void => {
    if (stream.config.transcode === "auto" && !playable.every(isPlayable))
      session.close("it needs converting after all");
  };
  session.closing.on(stream.changed.on(check));
}

/**
 * Has the session use the rendition, with what the player cannot play of it converted where that is allowed. Resolves
 * once the tracks play, with their facts in the order of `session.selection.tracks`.
 */
export async function selectPlayableTracks(
  session: Session,
  rendition: string | undefined,
  capabilities: Capabilities,
  transcoding: Transcoding,
): Promise<TrackFacts[]> {
  const { stream } = session;
  if (!renditionOf(stream, rendition)) await stream.ready(START_WAIT_MS);
  session.use(await select(stream, rendition));
  const formats = await session.selection.describe();
  if (session.selection.renditions.length === 0 && formats.some(mayHaveBFrames)) await stream.traitsKnown();
  session.use(await transcoding.adapt(session.selection, capabilities));
  session.negotiatedFormats = await session.selection.describe();
  if (!session.closed) followTraits(session, capabilities);
  return session.selection.tracks.flatMap((track) => stream.factsOf(track) ?? []);
}
