/** The recording routes, which are for operators alone. */
import { t } from "elysia";
import { JSON_BODY, media, OPTIONAL_JSON_BODY, requireReadable, wholeNumber } from "../../core/http/inputs";
import type { Routes } from "../../core/http/routes";
import { Refusal } from "../../platform/base/refusal";
import { jsonInSlices } from "../../platform/base/slices";
import { hintAmong } from "../../platform/base/suggest";
import { fileResponse } from "./file-response";
import { RANGE } from "./footage/routes";
import { rangeIn } from "./footage/times";
import { openFile } from "./media";
import type { Recordings } from "./recordings";
import { NewRecording, Recording, RecordingChanges, RecordingPage, RecordingsInProgress } from "./schemas";

const ALL = "/api/v1/recordings";
const ONE = `${ALL}/:id`;
const DEFAULT_PAGE_SIZE = 50;
const MAX_PAGE_SIZE = 1000;

/** A misspelt `streams` would otherwise record every camera. */
function requireKnownKeys(body: unknown, model: typeof NewRecording | typeof RecordingChanges): void {
  const known = Object.keys(model.properties);
  if (Array.isArray(body) || typeof body !== "object") throw new Refusal("bad_request", String(model.error));
  const unknown = Object.keys(body ?? {}).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  throw new Refusal("bad_request", `no key "${unknown.slice(0, 40)}"${hintAmong(unknown, known)}`);
}

/** A recording may have tens of thousands of files, and Elysia would check and write them all in one turn. */
async function withFiles(reply: object | Promise<object>): Promise<Response> {
  return new Response(await jsonInSlices(await reply, "files"), { headers: { "Content-Type": "application/json" } });
}

function listingIn(
  query: { limit?: number } & Partial<Record<"before" | "q" | "from" | "to" | "loop", string>>,
): Parameters<Recordings["list"]> {
  const { limit = DEFAULT_PAGE_SIZE, before, q, from, to, loop } = query;
  const search = { q, ...rangeIn(query, Date.now()), loop: loop === undefined ? undefined : loop === "true" };
  return [limit, before, (q ?? from ?? to ?? loop) === undefined ? undefined : search];
}

export function recordingApi(routes: Routes, recordings: Recordings): void {
  routes
    .model({ Recording, Recordings: RecordingPage, RecordingsInProgress, NewRecording, RecordingChanges })
    .post(
      ALL,
      async ({ body, status, set }) => {
        const recording = await recordings.start(body, "take");
        set.headers.location = `${ALL}/${recording.id}`;
        return status(201, recording);
      },
      {
        transform({ body }) {
          requireReadable(body);
          requireKnownKeys(body, NewRecording);
        },
        parse: OPTIONAL_JSON_BODY,
        body: "NewRecording",
        response: { 201: "Recording" },
        detail: { summary: "Start a take, take a photo or a series of them, or resume the loop" },
      },
    )
    .get(ALL, ({ query }) => withFiles(recordings.list(...listingIn(query))), {
      query: t.Object({
        limit: t.Optional(
          wholeNumber("limit", MAX_PAGE_SIZE, `How many to list. The default is ${DEFAULT_PAGE_SIZE}.`),
        ),
        before: t.Optional(t.String({ description: "List those older than the recording with this id." })),
        q: t.Optional(t.String({ description: "List those whose names hold this text, in any case." })),
        ...RANGE,
        loop: t.Optional(
          t.String({
            pattern: "^(true|false)$",
            description: "List only the loop's, or all others.",
            error: "loop must be true or false",
          }),
        ),
      }),
      response: "Recordings",
      detail: { summary: "The recordings, newest first" },
    })
    .get(`${ALL}/in-progress`, () => withFiles(recordings.inProgress), {
      response: "RecordingsInProgress",
      detail: { summary: "Those being recorded, also while the disk does not answer" },
    })
    .get(ONE, ({ params }) => withFiles(recordings.get(params.id)), {
      response: "Recording",
      detail: { summary: "One recording" },
    })
    .patch(ONE, ({ params, body }) => withFiles(recordings.change(params.id, body)), {
      transform({ body }) {
        requireReadable(body);
        requireKnownKeys(body, RecordingChanges);
      },
      parse: JSON_BODY,
      body: "RecordingChanges",
      response: "Recording",
      detail: { summary: "Rename a recording, or protect it from delete_oldest" },
    })
    .post(`${ONE}/stop`, ({ params }) => withFiles(recordings.stop(params.id)), {
      parse: "none",
      response: "Recording",
      detail: { summary: "Stop a recording, and wait until its files are finished" },
    })
    .delete(
      ONE,
      async ({ params }) => {
        await recordings.remove(params.id);
        return new Response(null, { status: 204 });
      },
      { parse: "none", response: { 204: t.Void() }, detail: { summary: "Delete a recording" } },
    )
    .get(
      `${ONE}/files/:file`,
      async ({ params, request }) => {
        const file = await openFile(recordings.storeOf(params.id), params.id, params.file);
        return fileResponse(file, file.name, request);
      },
      {
        response: { 200: media("application/octet-stream"), 206: media("application/octet-stream") },
        detail: { summary: "A recording's file, or with Range, a part of it" },
      },
    )
    .get(
      `${ONE}/thumbnail.jpg`,
      async ({ params }) =>
        new Response(await recordings.thumbnail(params.id), { headers: { "Content-Type": "image/jpeg" } }),
      { response: media("image/jpeg"), detail: { summary: "A small picture of its first frame" } },
    );
}
