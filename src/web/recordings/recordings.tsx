import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import type { Status } from "../../api/types";
import type { RecordingPage } from "../../features/recording/schemas";
import { useLifetime } from "../base/lifetime";
import { device } from "../page/account";
import { query, tab } from "../page/address";
import type { Playback } from "../playback/playback";
import { useTimeline } from "../playback/timeline";
import { Calendar } from "./calendar";
import { List } from "./list";
import { type Listing, useListing } from "./listing";
import { Recorder } from "./recorder";
import { Viewer } from "./viewer";

/** A device whose config no longer has a loop may still hold its footage. */
function useLoop({ running }: Listing): boolean {
  const [hasFootage, setFootage] = useState(false);
  const ask = (): Promise<RecordingPage> => device.value.get("api/v1/recordings?limit=1&loop=true");
  useLifetime(
    () =>
      ask().then(
        ({ recordings }) => setFootage(recordings.length > 0),
        () => undefined,
      ),
    [running === undefined, running?.loop],
  );
  return hasFootage || (running?.loop ?? "off") !== "off";
}

/** The player is not a part of the list, so that nothing which happens to the list closes it. */
function Library({
  status,
  listing,
  reload,
}: {
  status: Status;
  listing: Listing;
  reload(): Promise<void>;
}): JSX.Element {
  const id = query.value.get("recording") || undefined;
  const showsFootage = id === undefined && query.value.has("time");
  const hasLoop = useLoop(listing);
  const footage = useTimeline(undefined, hasLoop || showsFootage);
  const recording = useTimeline(id, id !== undefined);
  const playback = useSignal<Playback>();
  const open = showsFootage ? footage : recording;
  // The one that was open may just have been deleted, and closed.
  const reloadAll = (): Promise<unknown> =>
    Promise.all([reload(), footage?.load(), query.peek().get("recording") === id && recording?.load()]);
  return (
    <>
      {open && <Viewer key={id ?? ""} timeline={open} stereo={status.stereo} playback={playback} />}
      {footage && (
        <Calendar timeline={footage} stereo={status.stereo} playback={showsFootage ? playback.value : undefined} />
      )}
      <List listing={listing} hasLoop={hasLoop} reload={reloadAll} />
    </>
  );
}

/** The recorder, and on the Recordings tab what has been recorded. */
export function Recordings({ status }: { status: Status }): JSX.Element {
  const { listing, reload } = useListing(status);
  const { page, running, error } = listing.value;
  return (
    <>
      <Recorder status={status} running={running} page={error ? undefined : page} reload={reload} />
      {tab.value === "recordings" && <Library status={status} listing={listing.value} reload={reload} />}
    </>
  );
}
