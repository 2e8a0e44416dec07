import type { JSX } from "preact";
import type { Permissions, Status, StreamStatus } from "../../api/types";
import { bitrateText, encodingName, plural } from "../../api/wording";
import { isOffline } from "../page/account";
import { playerStates } from "../page/players";
import { Controls } from "./controls";
import { StreamHeading } from "./heading";

const NO_CONTROLS = {
  yes: undefined,
  token: "Controls, recordings and the list of viewers need the admin token.",
  no: "Controls, recordings and the list of viewers are for the device itself, until its config has an admin_token.",
};

function errorText({ error, last_error, last_error_at }: StreamStatus): string | null {
  if (error !== null || last_error === null) return error;
  return `Last error${last_error_at ? `, ${new Date(last_error_at).toLocaleString()}` : ""}: ${last_error}`;
}

function Facts({ stream }: { stream: StreamStatus }): JSX.Element {
  const { name, state, clients, restarts, error, tracks, bitrate, renditions } = stream;
  const flow = state === "playing" ? [bitrateText(bitrate)] : [];
  const facts = [...tracks.map(encodingName), ...flow, plural(clients, "viewer"), plural(restarts, "restart")];
  const { transport, fallback_reason } = playerStates.value.get(name) ?? {};
  const fallback = transport === "mp4" ? "This page gets it as MP4, with a little more delay" : "Snapshots only";
  // Each costs the device an encoder that the pipeline could save it.
  const conversions = renditions
    .filter((rendition) => rendition.automatic && rendition.state !== "retrying")
    .map((rendition) => `The device is converting the ${rendition.media} (${rendition.name}): ${rendition.reason}`);
  return (
    <>
      <p class="facts">{facts.join(" · ")}</p>
      {fallback_reason && <p class="hint">{`${fallback}: ${fallback_reason}`}</p>}
      <p class="hint lines">{conversions.join("\n")}</p>
      <p class={error === null ? "facts" : "error"}>{errorText(stream)}</p>
    </>
  );
}

/** What goes with a stream's picture: its state, what is wrong with it, and its controls. */
export function Panel(props: { stream: StreamStatus; status: Status; permissions: Permissions }): JSX.Element {
  const { stream, status, permissions } = props;
  const whyNone =
    status.engine === "native" ? NO_CONTROLS[permissions.operate] : "The gst-launch engine has no controls.";
  return (
    <section class="card panel" aria-label={`Controls of ${stream.name}`}>
      <div class="stack">
        <StreamHeading stream={stream} />
        {!isOffline.value && <Facts stream={stream} />}
      </div>
      {!isOffline.value && (
        <div class="stack">{whyNone ? <p class="facts">{whyNone}</p> : <Controls stream={stream.name} />}</div>
      )}
    </section>
  );
}
