/** The daemon's answers about footage: it finds the files in the manifests, and a clipper reads them. */
import { durationText } from "../../../api/wording";
import type { Clock } from "../../../platform/base/clock";
import { Refusal } from "../../../platform/base/refusal";
import { hintAmong } from "../../../platform/base/suggest";
import type { Recordings } from "../recordings";
import type { Footage } from "../schemas";
import { compactTime, downloadName, isoTime } from "../storage/file-names";
import { type Outline, outlineOf } from "../storage/outlines";
import { Clippers, type Made } from "./clippers";
import { type FragmentsWish, type ListedFile, REACH_MS } from "./messages";
import { isFootage, joined, overlaps, type StreamSpan, spanOf, WRITING_MS, WRITTEN_PAST_MS } from "./spans";
import { lackText, type Range } from "./times";

/** Its index is made in memory. */
const MAX_CLIP_MS = 4 * 3_600_000;
/** Far enough before a range for the key frame that intra refresh needs, and past it for what is being written. */
const MARGIN_MS = 15_000;
const LOOK_INTERVAL_MS = 100;

/** Without `recording`, the footage of all. */
export interface Selection extends Range {
  stream?: string | undefined;
  recording?: string | undefined;
}

type OfStream = Selection & { stream: string };

export class FootageShelf {
  private readonly clippers: Clippers;

  constructor(
    private readonly recordings: Recordings,
    private readonly streamNames: () => string[],
    private readonly clock: Clock,
  ) {
    this.clippers = new Clippers(clock);
  }

  async spans(selection: Selection): Promise<Footage> {
    const spans = this.spansIn(await this.outlines(selection), selection).map(({ stream, start, end }) => {
      const from = Math.max(start, selection.from);
      return { stream, started: isoTime(from), duration: Math.round(Math.min(end, selection.to) - from) / 1000 };
    });
    return { spans };
  }

  /** `isSettled` says that the same request will give the same bytes again. */
  async clip(selection: OfStream, until: AbortSignal): Promise<Made & { name: string; isSettled: boolean }> {
    const { stream, from, recording } = selection;
    const to = Math.min(selection.to, this.clock.wallTime());
    const isWritten = await this.awaitWriting({ ...selection, to });
    const outlines = await this.outlines(selection);
    const spans = this.spansIn(outlines, selection);
    const [first, last] = [spans[0], spans.at(-1)];
    if (!first || !last) {
      const all = this.spansIn(outlines, { stream, from: -Infinity, to: Infinity });
      throw new Refusal("not_found", lackText(`footage of "${stream}"`, selection, all));
    }
    // An end that is not given is that of the footage.
    const range = {
      from: from === -Infinity ? first.start : from,
      to: selection.to === Infinity ? last.end : selection.to,
    };
    if (Math.min(range.to, last.end) - Math.max(range.from, first.start) > MAX_CLIP_MS) {
      const remedy = 'narrow from and to, or use "record export"';
      throw new Refusal("bad_request", `a clip is at most ${durationText(MAX_CLIP_MS / 1000)} long; ${remedy}`);
    }
    const files = await this.filesIn(outlines, { stream, from: range.from - MARGIN_MS, to: range.to + MARGIN_MS });
    const made = await this.clippers.make(
      { type: "clip", files, range, isOpenEnded: selection.to === Infinity },
      until,
    );
    const moment = compactTime(Date.parse(made.headers["Capture-Time"] as string));
    const name = downloadName(recording ? (outlines[0]?.name ?? "") : "", `${stream}.${moment}.mp4`);
    return {
      ...made,
      name,
      isSettled: isWritten && (to === selection.to || !files.some(({ isGrowing }) => isGrowing)),
    };
  }

  /** From the span that has `at`, or else the next. */
  async fragments(selection: Omit<OfStream, "from" | "to">, wish: FragmentsWish, until: AbortSignal): Promise<Made> {
    const later = { ...selection, from: wish.at, to: Infinity };
    const outlines = await this.outlines(later);
    const [span] = this.spansIn(outlines, later);
    if (!span) throw new Refusal("not_found", `there is no footage of "${selection.stream}" from then on`);
    const at = Math.max(wish.at, span.start);
    const near = {
      ...later,
      from: Math.max(span.start, at - MARGIN_MS),
      to: Math.min(span.end, at + REACH_MS.last + MARGIN_MS),
    };
    const files = (await this.filesIn(outlines, near)).filter(
      ({ start, end }) => start >= span.start && end <= span.end + WRITING_MS,
    );
    return this.clippers.make({ type: "fragments", files, wish: { ...wish, at } }, until);
  }

  private async outlines({ recording, stream }: Selection): Promise<Outline[]> {
    const store = this.recordings.storeOf(recording ?? "");
    const outlines =
      recording === undefined
        ? await store.ask(() => store.library.outlines())
        : [outlineOf(await store.find(recording))];
    const known = new Set([
      ...this.streamNames(),
      ...outlines.flatMap(({ spans }) => spans.map((span) => span.stream)),
    ]);
    if (stream !== undefined && !known.has(stream))
      throw new Refusal("not_found", `no stream "${stream.slice(0, 64)}"${hintAmong(stream, [...known])}`);
    return outlines;
  }

  private spansIn(outlines: Outline[], { stream, from, to }: Selection): StreamSpan[] {
    const own = outlines.flatMap(({ spans }) => spans).filter((span) => (stream ?? span.stream) === span.stream);
    return joined(own).filter((span) => overlaps(span, from, to));
  }

  private async filesIn(outlines: Outline[], { stream, from, to }: OfStream): Promise<ListedFile[]> {
    const files: ListedFile[] = [];
    for (const { id } of outlines.filter(({ spans }) =>
      spans.some((span) => span.stream === stream && overlaps(span, from, to)),
    )) {
      const store = this.recordings.storeOf(id);
      // The loop may have deleted it meanwhile.
      const manifest = await store.ask(() => store.library.read(id));
      for (const file of manifest?.files.filter((each) => each.stream === stream && isFootage(each)) ?? []) {
        const span = spanOf(file);
        const isGrowing = manifest?.state === "recording" && !file.finished;
        if (overlaps(span, from, to)) files.push({ ...span, path: store.library.pathOf(id, file.name), isGrowing });
      }
    }
    return files;
  }

  /** So that a clip which ends now has its last frames. False if they may still come. */
  private async awaitWriting({ stream, recording, to }: OfStream): Promise<boolean> {
    const isBehind = (): boolean =>
      this.recordings.inProgress.in_progress.some(({ id, type, files, started }) => {
        const last = type === "video" && (recording ?? id) === id && files.findLast((file) => file.stream === stream);
        return last && !last.finished && Date.parse(started) < to && spanOf(last).end < to + WRITTEN_PAST_MS;
      });
    const deadline = this.clock.now() + Math.min(WRITING_MS, to + WRITING_MS - this.clock.wallTime());
    while (isBehind() && this.clock.now() < deadline)
      await new Promise<void>((resolve) => this.clock.after(LOOK_INTERVAL_MS, resolve));
    return !isBehind();
  }
}
