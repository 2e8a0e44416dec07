/** Gives a browser what it can play, with an automatic rendition in the place of a track that it cannot. */

import { DEFAULT_CODECS } from "../../media/codecs";
import { isTransportStream } from "../../media/rtp/caps";
import { displayOf } from "../../media/rtp/display";
import { log } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import { mediaOf, type RenditionCodec } from "../../worker/protocol/renditions";
import type { Rendition } from "./rendition";
import type { Need } from "./renditions";
import { opusOf, RENDITION_WAIT_MS, Selection, started, type TrackPick } from "./selection";
import type { TrackFacts } from "./stream";
import type { Streams } from "./streams";

const TURNED = "its picture has to be turned upright";

/** What one viewer can play. */
export interface Capabilities {
  /** What it takes of the codecs that can be made, best first. With none for video or audio, that is left as it is. */
  codecs: RenditionCodec[];
  /** Why it cannot play the track, with how the pipeline could change that. Nothing if it can. */
  objectionTo(track: TrackFacts): string | undefined;
}

export class Transcoding {
  constructor(
    private readonly streams: Streams,
    private readonly maxRunning: () => number,
  ) {}

  /**
   * For a selection that is playing. Resolves once what it had to start plays too. With `transcode = off`, and for audio
   * that cannot be converted, the tracks stay as they are. Video that cannot be converted is a refusal.
   */
  async adapt(selection: Selection, capabilities: Capabilities): Promise<Selection> {
    const { stream, picks, tracks } = selection;
    if (stream.config.transcode === "off") return selection;
    const facts = tracks.map((track) => stream.factsOf(track));
    /** The first track of this kind, if the player can play none of them. */
    const unplayable = (media: string): { index: number; reason: string } | undefined => {
      const ofKind = facts.filter((each): each is TrackFacts => each?.media === media);
      const reasons = ofKind.map((each) => capabilities.objectionTo(each));
      const [reason] = reasons;
      const isWanted = capabilities.codecs.some((codec) => mediaOf(codec) === media);
      return isWanted && reason && reasons.every(Boolean) ? { index: facts.indexOf(ofKind[0]), reason } : undefined;
    };
    const turned = facts.findIndex((each) => each?.media === "video" && displayOf(each.fields).orientation);
    const video = unplayable("video") ?? (turned < 0 ? undefined : { index: turned, reason: TURNED });
    const hasAudio = facts.some((each) => each?.media === "audio");
    const multiplex =
      !hasAudio &&
      capabilities.codecs.includes(DEFAULT_CODECS.audio.name) &&
      facts.find((each) => each && isTransportStream(each));
    const audio = multiplex
      ? { index: picks.length, reason: capabilities.objectionTo(multiplex) }
      : unplayable("audio");
    if (!video && !audio) return selection;

    // What is ready first must not end while the other starts.
    const held = [selection.hold(() => undefined)];
    const keep = (rendition: Rendition | undefined): Rendition | undefined => {
      if (rendition) held.push(rendition.hold());
      return rendition;
    };
    const results = await Promise.allSettled([
      video && this.convertVideo(selection, picks[video.index] as TrackPick, capabilities, video.reason).then(keep),
      audio?.reason ? opusOf(stream, audio.reason).then(keep) : undefined,
    ]);
    for (const each of held) each();
    const adapted = [...picks];
    for (const [at, result] of results.entries()) {
      // A picture on its side is better than none.
      if (result.status === "rejected" && at === 0 && video?.reason === TURNED) continue;
      if (result.status === "rejected") throw result.reason;
      if (result.value) adapted[[video, audio][at]?.index as number] = result.value;
    }
    return new Selection(stream, adapted);
  }

  private async convertVideo(
    { stream }: Selection,
    pick: TrackPick,
    capabilities: Capabilities,
    reason: string,
  ): Promise<Rendition> {
    const like = typeof pick === "number" ? undefined : pick;
    const needs = capabilities.codecs
      .filter((codec) => mediaOf(codec) === "video")
      .map((codec) => ({ like, codec, reason }));
    // One that is running already costs nothing more, whichever codec the player prefers.
    const isRunning = (need: Need): number => Number(stream.renditions.findFor(need)?.state.kind === "playing");
    let failure: Refusal | undefined;
    for (const need of needs.sort((a, b) => isRunning(b) - isRunning(a))) {
      let rendition = stream.renditions.findFor(need);
      if (!rendition) {
        this.makeRoom(reason);
        rendition = stream.renditions.addFor(need);
        log.info(`${stream.name}: converting it to ${need.codec}: ${reason}`);
      }
      try {
        return await started(rendition, RENDITION_WAIT_MS);
      } catch (error) {
        failure ??= Refusal.from(error);
        // It has not failed but is slow to start, or the stream itself is down.
        if (rendition.state.kind === "starting") throw failure;
      }
    }
    throw new Refusal("unplayable", `${reason}. It cannot be converted either: ${failure?.message}`);
  }

  /** One that only lingers gives way. */
  private makeRoom(reason: string): void {
    const running = this.streams.all
      .flatMap(({ renditions }) => renditions.all)
      .filter(({ isAutomatic, media, plan }) => isAutomatic && media === "video" && !plan.owner);
    const limit = this.maxRunning();
    if (running.length < limit) return;
    const spare = running.find(({ isHeld }) => !isHeld);
    if (spare && running.length === limit) spare.stop();
    else throw new Refusal("unplayable", `${reason}. No more is converted now: [main] max_transcodes is ${limit}`);
  }
}
