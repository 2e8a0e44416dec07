import { useSignal } from "@preact/signals";
import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import type { Permissions, RenditionStatus, Status, StreamStatus } from "../../api/types";
import { bitrateText, percentText, plural, pushProgress } from "../../api/wording";
import { sleep } from "../base/lifetime";
import { device, isOffline } from "../page/account";
import { Button } from "../page/widgets";
import { StreamHeading } from "../watch/heading";
import { qualityOf } from "../watch/picture";
import { Chart } from "./chart";
import { commandsFor } from "./commands";

const TOKEN_HINT =
  "Put the device’s view token in the place of TOKEN. In an address, write its & # % / and @ as %26 %23 %25 %2F and %40.";

function renditionText({ name, state, error, encoding, width, height, bitrate, clients }: RenditionStatus): string {
  const size = width && height ? `${width}×${height}` : height && `${height}p`;
  const states = {
    idle: "not running",
    starting: "starting",
    playing: `${bitrateText(bitrate)} · ${plural(clients, "viewer")}`,
    retrying: `failing: ${error}`,
  };
  return `${name}: ${[encoding, size, states[state]].filter(Boolean).join(" · ")}`;
}

function pushText({ url, rendition, error, ...push }: StreamStatus["pushes"][number]): string {
  return `Push of ${rendition} to ${url}: ${pushProgress(push)}${error ? ` (${error})` : ""}`;
}

function destinationText({ destination, loss }: StreamStatus["destinations"][number]): string {
  return destination + (loss === null ? "" : ` (${percentText(loss)} loss)`);
}

function Command({ stream, title, line }: { stream: string; title: string; line: string }): JSX.Element {
  const code = useRef<HTMLElement>(null);
  const label = useSignal("Copy");
  const copy = async (): Promise<void> => {
    getSelection()?.selectAllChildren(code.current as HTMLElement);
    // A page served over plain HTTP has no Clipboard API.
    const written = await navigator.clipboard?.writeText(line).then(
      () => true,
      () => false,
    );
    const done = written || document.execCommand("copy") ? "Copied" : "Selected";
    const hasToken = line.includes("TOKEN");
    label.value = hasToken ? `${done}: replace TOKEN` : done;
    await sleep(hasToken ? 4000 : 1500);
    label.value = "Copy";
  };
  return (
    <div class="command">
      <span>{title}</span>
      <code ref={code}>{line}</code>
      <Button text={label.value} label={`Copy the ${title} line for ${stream}`} onClick={copy} />
    </div>
  );
}

/** A stream on the Device tab: its chart, where else it goes, commands for other players, and its pipeline. */
export function StreamDetails(props: { stream: StreamStatus; status: Status; permissions: Permissions }): JSX.Element {
  const { stream, status, permissions } = props;
  const { name, state, tracks, pipeline, renditions, destinations, pushes } = stream;
  /** The commands and the caps need the tracks, which a stream that has never run tells only when it is asked. */
  const learnTracks = (): void => {
    if (state !== "idle" || tracks.length > 0) return;
    device.value.request(`info?stream=${encodeURIComponent(name)}`).catch(() => undefined);
  };
  return (
    <section class="card" aria-label={`Stream ${name}`}>
      <StreamHeading stream={stream} />
      <div class="stack" hidden={isOffline.value}>
        <Chart stream={stream} />
        <p class="facts lines">{renditions.map(renditionText).join("\n")}</p>
        {destinations.length > 0 && <p class="facts">Destinations: {destinations.map(destinationText).join(", ")}</p>}
        <p class="facts lines">{pushes.map(pushText).join("\n")}</p>
      </div>
      <details onToggle={learnTracks}>
        <summary>Watch in a player</summary>
        {permissions.locked && <p class="hint">{TOKEN_HINT}</p>}
        {commandsFor(stream, status, permissions.locked, qualityOf(stream)).map(([title, line]) => (
          <Command key={title} stream={name} title={title} line={line} />
        ))}
      </details>
      <details onToggle={learnTracks}>
        <summary>Pipeline and caps</summary>
        <pre>{pipeline.replaceAll(" ! ", "\n  ! ")}</pre>
        {tracks.map(({ caps }) => (
          <pre key={caps}>{caps}</pre>
        ))}
      </details>
    </section>
  );
}
