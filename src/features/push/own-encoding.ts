import { AdaptiveRate } from "../../core/streams/adaptive";
import type { Rendition } from "../../core/streams/rendition";
import { Selection, selectRendition } from "../../core/streams/selection";
import type { Stream } from "../../core/streams/stream";
import { DEFAULT_CODECS } from "../../media/codecs";
import { BITRATE_RANGE } from "../../media/pipeline/encoders";
import type { LinkReport } from "../../media/rtp/link";
import { sourceTrackOf } from "../../worker/protocol/renditions";

/** Of the bitrate that suits its size. With less, an encoder no longer keeps to what it is told. */
const LEAST_SHARE = 1 / 25;
const STEP_INTERVAL_MS = 1000;

/** The rendition of a push to `URL#auto`, whose bitrate follows that push's link. */
export class OwnEncoding {
  private steering: { rendition: Rendition; rate: AdaptiveRate; most: number } | undefined;
  private stepAt = 0;

  /** `owner` makes its name. */
  constructor(
    private readonly stream: Stream,
    private readonly owner: string,
  ) {}

  /** For a stream that plays. Resolves once the rendition does too. */
  async select(): Promise<Selection> {
    const { stream, owner } = this;
    if (sourceTrackOf(stream.formats ?? [], "video") < 0) return new Selection(stream);
    const need = { like: undefined, codec: DEFAULT_CODECS.video.name, reason: "a push follows its link", owner };
    const rendition = stream.renditions.findFor(need) ?? stream.renditions.addFor(need);
    const selection = await selectRendition(stream, rendition);
    const most = rendition.facts?.bitrate;
    if (most && rendition !== this.steering?.rendition) {
      const min = Math.max(BITRATE_RANGE.min, Math.round(LEAST_SHARE * most));
      this.steering = { rendition, rate: new AdaptiveRate({ min, max: most }), most };
    }
    return selection;
  }

  noteLink(link: LinkReport, now: number): void {
    if (!this.steering) return;
    const { rendition, rate, most } = this.steering;
    if (!rate.report(link, now) && now < this.stepAt) return;
    this.stepAt = now + STEP_INTERVAL_MS;
    const current = rendition.recipe.bitrate ?? most;
    const next = rate.next(current, most, now);
    if (next !== current) rendition.setBitrate(next);
  }
}
