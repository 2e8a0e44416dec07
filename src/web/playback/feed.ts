/** Feeds one stream's recorded footage to a video. The video's own times are capture times, in seconds. */
import { type FragmentsFacts, factsIn } from "../../api/footage";
import { failureOf, RequestError } from "../base/device";
import { nextEvent, onAbort, sleep } from "../base/lifetime";
import { HAS_FRAME_CALLBACKS, Source, unload } from "../base/video";
import { device } from "../page/account";

/** The device may have to convert some seconds of video first. */
const ANSWER_TIMEOUT_MS = 90_000;
/** A seek may have to decode ten seconds of video. */
const SEEK_TIMEOUT_MS = 20_000;
/** A browser may say that it is ready before it has the frame. A seek within one frame may present none at all. */
const PRESENT_TIMEOUT_MS = 500;
/** A decoder gives out no frame of a slow camera until it has some more. */
const AHEAD = { ms: 4000, frames: 16 };
/** Before the one that is being played. */
const KEPT_ANSWERS = 1;
const POLL_MS = { buffer: 100, device: 1000 };
/** Fragments that lie further apart do not follow each other. */
const SEAM_MS = 50;
/** Into a frame, so that no rounding makes a seek find the one before. */
const INSET_MS = 2;
/** These pass by themselves. */
export const PASSING = ["unreachable", "gateway", "too_many_clients"];

type Answer = FragmentsFacts & { bytes: Uint8Array<ArrayBuffer> };

/** Footage of one format with no gap, in one MediaSource. */
interface Run extends FragmentsFacts {
  source: MediaSource;
  buffer: SourceBuffer;
  /** Where each answer that it holds begins. */
  starts: number[];
  lifetime: AbortController;
}

const plays = (codec: string): boolean => Source?.isTypeSupported(`video/mp4; codecs="${codec}"`) ?? false;
const isSound = (codec: string): boolean => /^(mp4a|opus)/.test(codec);
const codecsIn = (type: string): string[] => type.match(/"(.*)"/)?.[1]?.split(",") ?? [];

export class Feed {
  /** Why no more is coming, while it keeps trying. */
  trouble: string | undefined;
  private run: Run | undefined;
  /** What this browser has turned out to need. */
  private readonly convert: { video?: string; audio?: string } = {};

  constructor(
    readonly video: HTMLVideoElement,
    private readonly selection: { stream: string; recording: string | undefined },
    private readonly until: AbortSignal,
  ) {
    video.disableRemotePlayback = true;
    onAbort(until, () => {
      this.drop();
      unload(video);
    });
  }

  /** The capture time that it has got to. */
  get position(): number {
    return 1000 * this.video.currentTime;
  }

  /** The times of the frames that it holds, in order. */
  get frames(): number[] {
    return this.run?.frames ?? [];
  }

  /** Nothing unless it has played to a gap, a change of format or the end. */
  get endReached(): number | undefined {
    return this.video.ended ? this.run?.end : undefined;
  }

  get hasSound(): boolean {
    return codecsIn(this.run?.type ?? "").some(isSound);
  }

  get isConverted(): boolean {
    return this.run?.isConverted ?? false;
  }

  /** Shows the frame that was the latest at that time, or with none, the next. Returns its time. One call at a time. */
  async goTo(time: number): Promise<number> {
    const { video } = this;
    if (video.error) this.giveUpDecoding();
    const run = this.run && time >= this.run.start && time < this.run.end ? this.run : await this.open(time);
    const frame = run.frames.findLast((each) => each <= time) ?? run.frames[0] ?? Math.max(time, run.start);
    const presented = new Promise((resolve) => HAS_FRAME_CALLBACKS && video.requestVideoFrameCallback(resolve));
    video.currentTime = (frame + INSET_MS) / 1000;
    const outcome =
      run.buffer.buffered.length > 0
        ? await nextEvent(video, ["seeked", "error"], SEEK_TIMEOUT_MS, this.until)
        : "error";
    if (outcome === "seeked") {
      if (HAS_FRAME_CALLBACKS && run.frames.length > 0) await Promise.race([presented, sleep(PRESENT_TIMEOUT_MS)]);
      return frame;
    }
    if (outcome === undefined && this.trouble) this.drop();
    else this.giveUpDecoding();
    return this.goTo(time);
  }

  /** What the browser has said that it plays, and then does not, is converted too. */
  private giveUpDecoding(): void {
    const wasConverted = this.convert.video !== undefined && this.convert.audio !== undefined;
    this.drop();
    unload(this.video);
    if (wasConverted) throw new Error("this browser cannot decode it, even when it is converted");
    this.convertVideo();
    this.convert.audio = "opus";
  }

  private convertVideo(): void {
    this.convert.video = plays("avc1.42c01f") ? "avc1" : "vp09";
  }

  private drop(): void {
    this.run?.lifetime.abort();
    this.run = undefined;
    this.trouble = undefined;
  }

  private async ask(at: number, continues: boolean, until: AbortSignal): Promise<Answer> {
    const { convert, selection } = this;
    const query = new URLSearchParams({ at: at.toFixed(3), ...convert });
    if (continues) query.set("continues", "1");
    if (selection.recording) query.set("recording", selection.recording);
    const path = `api/v1/footage/${encodeURIComponent(selection.stream)}/fragments?${query}`;
    const bytes = await device.value.bytes(path, ANSWER_TIMEOUT_MS, until);
    const facts = factsIn(bytes);
    const before = JSON.stringify(convert);
    const refused = codecsIn(facts.type).filter((codec) => !plays(codec));
    if (refused.some(isSound)) convert.audio = "opus";
    if (!refused.every(isSound)) this.convertVideo();
    if (refused.length === 0) return { ...facts, bytes };
    if (JSON.stringify(convert) === before) throw new Error(`this browser does not play ${refused.join(" or ")}`);
    return this.ask(at, continues, until);
  }

  /** The old picture stays until the new one has come. */
  private async open(time: number): Promise<Run> {
    const { video, until } = this;
    if (!Source) throw new Error("this browser has no Media Source Extensions");
    this.drop();
    const { bytes, ...facts } = await this.ask(time, false, until);
    const source = new Source();
    video.src = URL.createObjectURL(source);
    const opened = await nextEvent(source, ["sourceopen"], SEEK_TIMEOUT_MS, until).finally(() =>
      URL.revokeObjectURL(video.src),
    );
    // A hidden tab may put that off.
    if (!opened) return this.open(time);
    const buffer = source.addSourceBuffer(facts.type);
    const run: Run = { ...facts, frames: [], starts: [], source, buffer, lifetime: new AbortController() };
    this.run = run;
    await this.append(run, { ...facts, bytes });
    this.fill(run).catch((error) => run.lifetime.signal.aborted || reportError(error));
    return run;
  }

  private async append(run: Run, { bytes, start, end, frames, isLast }: Answer): Promise<void> {
    const { buffer, starts, lifetime } = run;
    const updated = (): Promise<unknown> => nextEvent(buffer, ["updateend"], SEEK_TIMEOUT_MS, lifetime.signal);
    const kept = starts.findLastIndex((each) => each <= this.position) - KEPT_ANSWERS;
    if (kept > 0) {
      run.start = starts[kept] as number;
      starts.splice(0, kept);
      // A removal takes all frames up to the next key frame with it.
      buffer.remove(0, (run.start - INSET_MS) / 1000);
      await updated();
    }
    buffer.appendBuffer(bytes);
    await updated();
    starts.push(start);
    Object.assign(run, { end, isLast, frames: [...run.frames.filter((time) => time >= run.start), ...frames] });
  }

  /** Keeps some seconds ahead of the video, until the run ends. */
  private async fill(run: Run): Promise<void> {
    const { signal } = run.lifetime;
    const { video } = this;
    while (!run.isLast && !signal.aborted && !video.error) {
      const position = Math.max(run.start, this.position);
      const hasFrames = run.frames.length === 0 || (run.frames.at(-AHEAD.frames) ?? 0) > position;
      if (hasFrames && run.end - position > AHEAD.ms * Math.max(1, video.playbackRate)) {
        await sleep(POLL_MS.buffer);
        continue;
      }
      try {
        const next = await this.ask(run.end, true, signal);
        this.trouble = undefined;
        if (next.type !== run.type || Math.abs(next.start - run.end) > SEAM_MS || next.end <= run.end) break;
        await this.append(run, next);
      } catch (error) {
        // Whatever else is wrong shows when playing gets there, and a new run is opened.
        if (signal.aborted || !(error instanceof RequestError && PASSING.includes(error.code))) break;
        this.trouble = failureOf(error).message;
        await sleep(POLL_MS.device);
      }
    }
    // A decoder gives out its last frames only then.
    if (!signal.aborted && run.source.readyState === "open" && !run.buffer.updating) run.source.endOfStream();
  }
}
