/** What the device says of its recordings: those in progress, the room that is left, and the page of the list that the address names. */
import { type Signal, useSignal } from "@preact/signals";
import { useRef } from "preact/hooks";
import type { Status } from "../../api/types";
import type { RecordingPage, RecordingsInProgress } from "../../features/recording/schemas";
import { failureOf } from "../base/device";
import { repeat, useLifetime } from "../base/lifetime";
import { device } from "../page/account";
import { query, tab } from "../page/address";

const PAGE_SIZE = 10;
/** The disk is asked less often than what is in progress. */
const POLL_INTERVAL_MS = { running: 1000, disk: 5000 };

/** After an error, `page` is the last that was read. `path` is the request that it answers. */
export interface Listing {
  page?: RecordingPage;
  path?: string;
  running?: RecordingsInProgress;
  error?: string;
}

export const getInProgress = (): Promise<RecordingsInProgress> => device.value.get("api/v1/recordings/in-progress");

export function listPath(): string {
  if (tab.value !== "recordings") return "api/v1/recordings?limit=1";
  const given = ["q", "before"].flatMap((name) =>
    query.value.get(name) ? [[name, query.value.get(name) as string]] : [],
  );
  return `api/v1/recordings?${new URLSearchParams([["limit", String(PAGE_SIZE)], ["loop", String(query.value.get("list") === "loop")], ...given])}`;
}

const idsIn = (running: RecordingsInProgress | undefined): string =>
  running?.in_progress.map(({ id }) => id).join() ?? "";

export function useListing(status: Status): { listing: Signal<Listing>; reload(): Promise<void> } {
  const listing = useSignal<Listing>({});
  const { current: polling } = useRef({ loads: 0, diskAt: 0, isRecording: false });
  polling.isRecording = status.streams.some(({ recording }) => recording);

  const reload = async (): Promise<void> => {
    const number = ++polling.loads;
    const path = listPath();
    const reply = await device.value.get<RecordingPage>(path).catch(failureOf);
    // A recording can be stopped even while the disk cannot be listed.
    const running = "code" in reply ? await getInProgress().catch(() => undefined) : reply;
    if (number !== polling.loads) return;
    polling.diskAt = "code" in reply ? 0 : performance.now() + POLL_INTERVAL_MS.disk;
    listing.value =
      "code" in reply ? { ...listing.value, running, error: reply.message } : { page: reply, path, running };
  };
  const poll = async (): Promise<void> => {
    const before = idsIn(listing.value.running);
    if (performance.now() >= polling.diskAt) return reload();
    if (!before && !polling.isRecording) return;
    const number = polling.loads;
    const running = await getInProgress().catch(() => undefined);
    if (number !== polling.loads) return;
    if (running && idsIn(running) === before) listing.value = { ...listing.value, running };
    else await reload();
  };
  useLifetime(
    (until) => {
      polling.diskAt = 0;
      return repeat(POLL_INTERVAL_MS.running, until, poll);
    },
    [listPath()],
  );
  return { listing, reload };
}
