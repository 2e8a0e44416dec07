import type { JSX } from "preact";
import { AUTO_RENDITION } from "../../api/constants";
import type { StreamState, StreamStatus } from "../../api/types";
import { isOffline } from "../page/account";
import { qualityOf } from "./picture";

const STATES: Record<StreamState | "unknown", string> = {
  idle: "Waiting for a viewer",
  starting: "Starting",
  playing: "Playing",
  retrying: "Failing, and trying again",
  disabled: "Switched off",
  unknown: "State unknown",
};

/** A stream's name, which leads to that stream alone, and its state. */
export function StreamHeading({ stream }: { stream: StreamStatus }): JSX.Element {
  const state = isOffline.value ? "unknown" : stream.state;
  const rendition = qualityOf(stream);
  const alone = new URLSearchParams({ stream: stream.name, ...(rendition !== AUTO_RENDITION && { rendition }) });
  return (
    <div class="row heading">
      <h2>
        <a href={`?${alone}`} title="Show it alone">
          {stream.name}
        </a>
      </h2>
      <span class="state" data-state={state}>
        {STATES[state]}
      </span>
    </div>
  );
}
