/** What a camera does for each MAV_CMD. Nothing here deletes anything: STORAGE_FORMAT is unknown like any other. */

import { type Reason, Refusal } from "../../platform/base/refusal";
import type { Action, Request } from "./action";
import { type Camera, MODE } from "./camera";
import { MESSAGES, type Outgoing, RESULT } from "./messages";
import type { Command } from "./repeats";
import { TRIGGERS } from "./triggers";

const REQUEST_MESSAGE = 512;
/** The most that one request for several photos' records is sent. */
const MAX_RESENT_PHOTOS = 32;
const RESULTS: Partial<Record<Reason, number>> = {
  bad_request: RESULT.denied,
  conflict: RESULT.temporarilyRejected,
  unsupported: RESULT.unsupported,
};

type Report = (request: Request, index: number, lastIndex: number) => Promise<Outgoing[]> | Outgoing[];

async function videoStreams({ camera, origins }: Request, id: number): ReturnType<Camera["videoStreams"]> {
  const streams = (await camera.videoStreams(origins)).filter(({ streamId }) => id === 0 || streamId === id);
  if (streams.length === 0) throw new Refusal("bad_request", id ? `has no video stream ${id}` : "has no video stream");
  return streams;
}

/** By the id of the message that is asked for. */
const REPORTS: Record<number, Report> = {
  [MESSAGES.CAMERA_INFORMATION.id]: async ({ camera, origins }) => [await camera.information(origins)],
  [MESSAGES.CAMERA_SETTINGS.id]: ({ camera }) => [camera.settings()],
  [MESSAGES.CAMERA_CAPTURE_STATUS.id]: async ({ camera }) => [await camera.captureStatus()],
  async [MESSAGES.STORAGE_INFORMATION.id]({ camera }, id) {
    if (id !== 0 && id !== 1) throw new Refusal("bad_request", `has no storage ${id}`);
    return [await camera.context.storage.information()];
  },
  [MESSAGES.CAMERA_IMAGE_CAPTURED.id]({ camera, origins }, first, last) {
    const end = first === -1 || last === -1 ? Infinity : Math.max(first, last);
    const photos = camera.photos.latest.filter(({ index }) => index >= first && index <= end);
    if (photos.length === 0) throw new Refusal("bad_request", `has no record of photo ${first}`);
    return photos.slice(0, MAX_RESENT_PHOTOS).map((photo) => camera.imageCaptured(photo, origins));
  },
  [MESSAGES.VIDEO_STREAM_INFORMATION.id]: async (request, id) =>
    (await videoStreams(request, id)).map((fields) => ({ name: "VIDEO_STREAM_INFORMATION", fields })),
  [MESSAGES.VIDEO_STREAM_STATUS.id]: async (request, id) =>
    (await videoStreams(request, id)).map((fields) => ({ name: "VIDEO_STREAM_STATUS", fields })),
};

/** The commands that REQUEST_MESSAGE replaces. Clients use both in turn. The first parameter is any index. */
const OLD_REQUESTS: Record<number, number> = {
  521: MESSAGES.CAMERA_INFORMATION.id,
  522: MESSAGES.CAMERA_SETTINGS.id,
  525: MESSAGES.STORAGE_INFORMATION.id,
  527: MESSAGES.CAMERA_CAPTURE_STATUS.id,
  2002: MESSAGES.CAMERA_IMAGE_CAPTURED.id,
  2504: MESSAGES.VIDEO_STREAM_INFORMATION.id,
  2505: MESSAGES.VIDEO_STREAM_STATUS.id,
};

const ACTIONS: Record<number, Action> = {
  ...TRIGGERS,
  // RESET_CAMERA_SETTINGS. After UNSUPPORTED, QGroundControl would ignore all of this camera's buttons.
  529: {
    cameraParam: 1,
    run() {
      throw new Refusal("unavailable", "settings go back to the pipeline's only when the daemon restarts");
    },
  },
  // SET_CAMERA_MODE
  530: {
    cameraParam: 0,
    run({ camera, afterAck, reply }, [, mode]) {
      if (!Object.values(MODE).includes(mode)) throw new Refusal("bad_request", `has no mode ${mode}`);
      camera.mode = mode;
      afterAck(() => reply(camera.settings()));
    },
  },
  // VIDEO_START_CAPTURE. A recording is of `main`, whichever video stream is named.
  2500: {
    cameraParam: 2,
    async run({ camera, addressed }, [, statusRateHz]) {
      await camera.context.videos.start(camera.stream, addressed);
      camera.sendCaptureStatusAt(statusRateHz);
    },
  },
  // VIDEO_STOP_CAPTURE
  2501: { cameraParam: 1, run: ({ camera }) => camera.context.videos.stop(camera.stream) },
  // VIDEO_START_STREAMING. A stream starts when its URL is opened.
  2502: {
    cameraParam: 1,
    async run(request, [id]) {
      request.camera.stream.requireEnabled();
      await videoStreams(request, id);
    },
  },
  // VIDEO_STOP_STREAMING. QGroundControl sends it when it merely switches, and others may be watching.
  2503: { cameraParam: 1, run: (request, [id]) => videoStreams(request, id) },
};

function reportFor({
  id,
  params: [first, second, third],
}: Command): ((request: Request) => ReturnType<Report>) | undefined {
  const isNew = id === REQUEST_MESSAGE;
  const report = REPORTS[isNew ? first : (OLD_REQUESTS[id] ?? -1)];
  return report && ((request) => (isNew ? report(request, second, third) : report(request, first, 0)));
}

/** Whether a command to all components is for this camera. An answer to any other would pass for the autopilot's. */
export function concerns(command: Command, { component }: Camera): boolean {
  const action = ACTIONS[command.id];
  if (!action) return reportFor(command) !== undefined;
  const named = command.params[action.cameraParam ?? -1] ?? 0;
  return named === 0 || named === component;
}

function resultOf(error: unknown): number {
  return RESULTS[Refusal.from(error).reason] ?? RESULT.failed;
}

/** Resolves with the MAV_RESULT. */
export async function execute(request: Request): Promise<number> {
  const { camera, command, afterAck, reply } = request;
  const report = reportFor(command);
  const action = ACTIONS[command.id];
  try {
    if (report) for (const message of await report(request)) afterAck(() => reply(message));
  } catch (error) {
    return resultOf(error);
  }
  if (!action) return report ? RESULT.accepted : RESULT.unsupported;
  return camera.repeats.once(command, async () => {
    try {
      await action.run(request, command.params);
      return RESULT.accepted;
    } catch (error) {
      camera.explain(Refusal.from(error).message);
      return resultOf(error);
    }
  });
}
