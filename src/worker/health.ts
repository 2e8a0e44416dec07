/** What is wrong with a pipeline that runs: whether it has stalled, and what it warns of. */
import type { BusWatch } from "../media/diagnose/bus";
import { formatOf } from "../media/rtp/caps";
import { displayOf, orientationWarning } from "../media/rtp/display";
import type { Assembled, AssembledTrack } from "./assemble";
import type { Stats } from "./protocol/messages";
import { explainSilentSource } from "./silence";
import type { Track } from "./track";
import { encoderOf } from "./upstream";

/** Shorter than this, a pause in the audio is not worth a warning, nor a wait for the first key frame. */
const NOTICEABLE_MS = { audio: 2000, keyFrame: 4000 };
/** Nothing is looked into for a shorter quiet. */
const MIN_QUIET_MS = 500;

export class Health {
  /** The first video, and the audio that goes with it. Known once every track is. */
  private pair: { video: Track | undefined; audio: Track[] } | undefined;
  private keylessSince: number | undefined;

  constructor(
    private readonly assembled: Assembled,
    private readonly tracks: Track[],
    private readonly bus: BusWatch,
    private readonly readsFiles: boolean,
  ) {}

  /** Call when the tracks have taken in their packets. */
  fillAudio(now: number): void {
    const { tracks } = this;
    if (!this.pair && tracks.every(({ isDescribed }) => isDescribed)) {
      const having = (media: string): Track[] =>
        tracks.filter(({ caps }) => formatOf(caps).rtp && formatOf(caps).media === media);
      const [video] = having("video");
      this.pair = { video, audio: video ? having("audio") : [] };
      for (const track of this.pair.audio) track.accompanyVideo();
    }
    const { video, audio = [] } = this.pair ?? {};
    if (video?.lastPacketAt !== now) return;
    for (const track of audio) if (track.lastPacketAt < now) track.fillFor(video, now);
  }

  stall(now: number): Pick<Stats, "quietMs" | "silence"> {
    const { tracks, assembled } = this;
    const quietOf = ({ lastPacketAt }: Track): number => now - lastPacketAt;
    const quietMs = Math.max(
      Math.min(...tracks.map(quietOf)),
      ...tracks.filter((track) => this.mustFlow(track)).map(quietOf),
    );
    if (quietMs < MIN_QUIET_MS) return { quietMs };
    const known = explainSilentSource(assembled.pipeline, assembled.attendants, this.bus);
    const quietest = assembled.tracks[tracks.findIndex((track) => quietOf(track) === quietMs && this.mustFlow(track))];
    const hasBegun = ({ sink }: AssembledTrack): boolean => sink.caps !== "";
    const absent =
      assembled.tracks.some(hasBegun) && assembled.tracks.find((ends) => !hasBegun(ends) && !ends.silentCaps);
    const alone = absent || (tracks.some((track) => quietOf(track) < MIN_QUIET_MS) && quietest);
    return {
      quietMs,
      silence: known ?? (alone ? `"${alone.element.name}" gives nothing, though another track does` : undefined),
    };
  }

  /** By their causes. */
  warnings(now: number): Record<string, string | undefined> {
    const format = this.pair?.video?.fanout.format;
    return {
      source: this.assembled.warnings?.().join("; ") || undefined,
      audio: this.audioWarning(),
      video: this.keyFrameWarning(now),
      rotation: format && orientationWarning(displayOf(format.fields)),
    };
  }

  /** Subtitles and metadata may pause, a file's tracks end one by one, and video does not depend on its audio. */
  private mustFlow(track: Track): boolean {
    const media = track.fanout.format?.media;
    if (track.filler || media === "application" || this.endsOf(track).silentCaps) return false;
    return !track.hasEnded || (media === "video" && !this.readsFiles);
  }

  private audioWarning(): string | undefined {
    const { video, audio = [] } = this.pair ?? {};
    const isMissing = ({ filler, hasEnded }: Track): boolean =>
      (filler?.missingMs(video?.lastPacketAt ?? 0) ?? 0) > NOTICEABLE_MS.audio && !(hasEnded && this.readsFiles);
    const missing = audio.find(isMissing);
    return (
      missing && `its audio has ${missing.filler?.hasHeard ? "stopped" : "not begun"}, and the video goes on without it`
    );
  }

  private keyFrameWarning(now: number): string | undefined {
    const keyless = this.tracks.find(({ fanout: { format, ring }, lacksKeyFrame }, index) => {
      // An encoder of ours makes one when a viewer comes.
      const isOwn = (): boolean => encoderOf(this.assembled.tracks[index] as AssembledTrack) !== undefined;
      return lacksKeyFrame || (format?.keyed && ring.lastKey === undefined && !isOwn());
    });
    this.keylessSince = keyless && (this.keylessSince ?? now);
    if (!keyless || now - (this.keylessSince as number) < NOTICEABLE_MS.keyFrame) return undefined;
    return keyless.lacksKeyFrame
      ? "its video comes, but has had no key frame with parameter sets, so a viewer gets no picture yet"
      : "its last key frame is too old to be kept, so a new viewer gets no picture before the next";
  }

  private endsOf(track: Track): AssembledTrack {
    return this.assembled.tracks[this.tracks.indexOf(track)] as AssembledTrack;
  }
}
