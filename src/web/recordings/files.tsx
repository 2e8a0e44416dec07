import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { clockText, sizeText } from "../../api/wording";
import type { Recording } from "../../features/recording/schemas";
import { device } from "../page/account";
import type { RecordedFile } from "../playback/photos";

/** The device names each download after its recording. */
export function FileLinks({ files, hasSizes }: { files: RecordedFile[]; hasSizes: boolean }): JSX.Element {
  const rowOf = ({ url, stream, started, duration, bytes, finished }: RecordedFile): JSX.Element => {
    const label = `${stream}, ${new Date(started).toLocaleString()}`;
    const size = [...(duration > 0 ? [clockText(duration)] : []), sizeText(bytes)];
    return (
      <li key={url} class="row">
        <span>{[label, ...(finished || hasSizes ? size : [])].join(" · ")}</span>
        <a href={device.value.urlOf(url)} download="" aria-label={`Download ${label}`}>
          Download
        </a>
      </li>
    );
  };
  return <ul class="stack files">{files.map(rowOf)}</ul>;
}

/** A recording's files as they are on the device. There may be thousands, so they are drawn only when unfolded. */
export function Files({ recording: { files, data_files, state } }: { recording: Recording }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>Files ({files.length + data_files.length})</summary>
      {isOpen && (
        <FileLinks
          files={[...files, ...data_files.map((file) => ({ ...file, stream: "Data" }))]}
          hasSizes={state !== "recording"}
        />
      )}
    </details>
  );
}
