import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import type { Status } from "../../api/types";
import type { RecordingPage, RecordingsInProgress } from "../../features/recording/schemas";
import { failureOf } from "../base/device";
import { repeat, useLifetime } from "../base/lifetime";
import { device } from "../page/account";
import { tab } from "../page/address";
import { Alert, Button } from "../page/widgets";
import { getInProgress, Recorder } from "./recorder";
import { RecordingRow } from "./row";

const PAGE_SIZE = 6;
/** While nothing is being recorded, the disk is asked less often. */
const POLL_INTERVAL_MS = { busy: 1000, idle: 5000 };

/** After an error, `page` is the last that was read. */
interface Listing {
  page?: RecordingPage;
  running?: RecordingsInProgress;
  error?: string;
}

/** The recorder, and on the Recordings tab a page of what has been recorded. */
export function Recordings({ status }: { status: Status }): JSX.Element {
  const listing = useSignal<Listing>({});
  /** The `before` of each page that led to this one. */
  const trail = useSignal<string[]>([]);
  const { current: polling } = useRef({ loads: 0, dueAt: 0 });
  if (status.streams.some(({ recording }) => recording)) polling.dueAt = 0;

  const load = async (): Promise<void> => {
    const number = ++polling.loads;
    const before = trail.value.at(-1);
    const path = `api/v1/recordings?limit=${PAGE_SIZE}${before ? `&before=${before}` : ""}`;
    const reply = await device.value.get<RecordingPage>(path).catch(failureOf);
    // A recording can be stopped even while the disk cannot be listed.
    const running = "code" in reply ? await getInProgress().catch(() => undefined) : reply;
    if (number !== polling.loads) return;
    const isIdle = !("code" in reply) && reply.in_progress.length === 0;
    polling.dueAt = isIdle ? performance.now() + POLL_INTERVAL_MS.idle : 0;
    listing.value = "code" in reply ? { ...listing.value, running, error: reply.message } : { page: reply, running };
  };
  const loadIfDue = async (): Promise<unknown> => performance.now() >= polling.dueAt && load();
  useLifetime((until) => repeat(POLL_INTERVAL_MS.busy, until, loadIfDue), []);
  const turnTo = (pages: string[]): void => {
    trail.value = pages;
    void load();
  };

  const { page, running, error = "" } = listing.value;
  const next = page?.next;
  const showNewer = () => turnTo(trail.value.slice(0, -1));
  const showOlder = () => next && turnTo([...trail.value, next]);
  const isFirst = trail.value.length === 0;
  return (
    <>
      <Recorder running={running} page={error ? undefined : page} reload={load} />
      {tab.value === "recordings" && (
        <section class="card" aria-label="Recordings">
          <h2>Recordings</h2>
          <Alert text={error} />
          {!error && page?.recordings.length === 0 && <p class="facts">There are none.</p>}
          <ul class="stack recordings">
            {page?.recordings.map((recording) => (
              <RecordingRow key={recording.id} recording={recording} stereo={status.stereo} reload={load} />
            ))}
          </ul>
          <div class="row" hidden={isFirst && !next}>
            <Button text="Newer" label="Newer recordings" disabled={isFirst} onClick={showNewer} />
            <Button text="Older" label="Older recordings" disabled={!next} onClick={showOlder} />
          </div>
        </section>
      )}
    </>
  );
}
