/** The routes that give footage by time, which are for operators alone. */
import { t } from "elysia";
import { media } from "../../../core/http/inputs";
import type { Routes } from "../../../core/http/routes";
import { Refusal } from "../../../platform/base/refusal";
import { fileResponse } from "../file-response";
import { Footage } from "../schemas";
import type { FootageShelf } from "./shelf";
import { isRelative, rangeIn } from "./times";

const ALL = "/api/v1/footage";
/** In seconds. The index of hours of footage may take longer to read than the server waits for other answers. */
const PATIENCE_S = 130;
const TIME = "A time in ISO 8601, or one before now as in -10m.";
const RECORDING = t.Optional(t.String({ description: "Only the footage of the recording with this id." }));

export const RANGE = {
  from: t.Optional(t.String({ description: `${TIME} The range has the frames of that moment and later.` })),
  to: t.Optional(t.String({ description: `${TIME} The range has the frames before that moment.` })),
};

const convertTo = (examples: string) => t.Optional(t.String({ description: `Convert it to this codec: ${examples}.` }));

/** A misspelt `from` would otherwise give all the footage. */
function requireKnownParameters({ url }: Request): void {
  const known = ["from", "to", "recording", "token"];
  const unknown = new URL(url).searchParams.keys().find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new Refusal("bad_request", `no parameter "${unknown.slice(0, 40)}"; a clip takes from, to and recording`);
}

export function footageApi(routes: Routes, shelf: FootageShelf): void {
  routes
    .model({ Footage })
    .get(ALL, async ({ query }) => Response.json(await shelf.spans({ ...query, ...rangeIn(query, Date.now()) })), {
      query: t.Object({ stream: t.Optional(t.String()), ...RANGE, recording: RECORDING }),
      response: "Footage",
      detail: { summary: "What is on the disk, joined across files and recordings" },
    })
    .get(
      `${ALL}/:stream`,
      async ({ params, query, request, listener }) => {
        const [, stream] = params.stream.match(/^(.+)\.mp4$/s) ?? [];
        if (!stream) throw new Refusal("not_found", `no such path; a clip is at ${ALL}/STREAM.mp4`);
        requireKnownParameters(request);
        listener?.timeout(request, PATIENCE_S);
        const range = rangeIn(query, Date.now());
        const { name, isSettled, ...clip } = await shelf.clip(
          { stream, recording: query.recording, ...range },
          request.signal,
        );
        // A range that is counted from now is another one at the next request.
        const isFixed = isSettled && ![query.from, query.to].some(isRelative);
        return fileResponse(clip, name, request, { headers: clip.headers, tag: clip.tag, hasRanges: isFixed });
      },
      {
        params: t.Object({ stream: t.String({ description: "The stream's name, and .mp4." }) }),
        query: t.Object({ ...RANGE, recording: RECORDING }),
        response: { 200: media("video/mp4"), 206: media("video/mp4") },
        detail: { summary: "That range of a stream as one ordinary MP4, exact to the frame" },
      },
    )
    .get(
      `${ALL}/:stream/fragments`,
      async ({ params: { stream }, query: { recording, at, continues, video, audio }, request, listener }) => {
        listener?.timeout(request, PATIENCE_S);
        const wish = { at: Number(at), continues: continues === "1", video, audio };
        const fragments = await shelf.fragments({ stream, recording }, wish, request.signal);
        return fileResponse(fragments, "fragments.mp4", request, { hasRanges: false });
      },
      {
        query: t.Object({
          at: t.String({ pattern: "^\\d{1,14}(\\.\\d+)?$", error: "at must be milliseconds since 1970" }),
          continues: t.Optional(t.String({ description: "1 if the last answer ended at that time." })),
          video: convertTo("avc1 or vp09"),
          audio: convertTo("opus"),
          recording: RECORDING,
        }),
        response: media("video/mp4"),
        detail: { summary: "For the page's own player: a few seconds as fragmented MP4. Its form may change." },
      },
    );
}
