/** The recording routes, which are for operators alone. */
import { t } from "elysia";
import { JSON_BODY, media, OPTIONAL_JSON_BODY, requireReadable, wholeNumber } from "../../core/http/inputs";
import type { Routes } from "../../core/http/routes";
import { Refusal } from "../../platform/base/refusal";
import { jsonInSlices } from "../../platform/base/slices";
import { hintAmong } from "../../platform/base/suggest";
import { fileResponse } from "./file-response";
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
        detail: { summary: "Start a take, take a photo, or resume the loop" },
      },
    )
    .get(ALL, ({ query }) => withFiles(recordings.list(query.limit ?? DEFAULT_PAGE_SIZE, query.before)), {
      query: t.Object({
        limit: t.Optional(
          wholeNumber("limit", MAX_PAGE_SIZE, `How many to list. The default is ${DEFAULT_PAGE_SIZE}.`),
        ),
        before: t.Optional(t.String({ description: "List those older than the recording with this id." })),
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
      async ({ params, request }) =>
        fileResponse(await recordings.openFile(params.id, params.file), params.file, request),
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
