import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { clockText, sizeText } from "../../api/wording";
import type { Recording } from "../../features/recording/schemas";
import { unload } from "../base/video";
import { device } from "../page/account";
import { Button } from "../page/widgets";

type RecordedFile = Recording["files"][number];

function Screen({ file, autoplay, onEnded }: { file: RecordedFile; autoplay: boolean; onEnded(): void }): JSX.Element {
  const video = useRef<HTMLVideoElement>(null);
  const [hasFailed, setFailed] = useState(false);
  useLayoutEffect(() => {
    const element = video.current;
    return () => element && unload(element);
  }, []);
  const src = device.value.urlOf(file.url);
  if (file.url.endsWith(".jpg")) return <img src={src} alt={`What ${file.stream} saw`} />;
  if (hasFailed) return <p class="facts">This browser cannot play that file. Download it.</p>;
  const onError = (): void => setFailed(true);
  return <video ref={video} controls playsInline preload="metadata" {...{ src, autoplay, onError, onEnded }} />;
}

/** A recording's files, with a player. At its end, a file is followed by the stream's next. */
export function Files({ recording: { files, type, state } }: { recording: Recording }): JSX.Element {
  const [chosen, choose] = useState<RecordedFile>();
  const shown = chosen ?? files[0];
  const own = files.filter(({ stream }) => stream === shown?.stream);
  const next = own[own.findIndex(({ url }) => url === shown?.url) + 1];
  const rowOf = (file: RecordedFile): JSX.Element => {
    const label = `${file.stream}, ${new Date(file.started).toLocaleTimeString()}`;
    const size = [...(type === "photo" ? [] : [clockText(file.duration)]), sizeText(file.bytes)];
    return (
      <li key={file.url} class="row">
        <Button text={type === "photo" ? "Show" : "Play"} label={`Show ${label}`} onClick={() => choose(file)} />
        <span>{[label, ...(state === "recording" ? [] : size)].join(" · ")}</span>
        <a href={device.value.urlOf(file.url)} download={file.url.split("/").pop()} aria-label={`Download ${label}`}>
          Download
        </a>
      </li>
    );
  };
  const autoplay = chosen !== undefined;
  return (
    <>
      <div class="screen">
        {shown && (
          <Screen
            key={`${shown.url} ${autoplay}`}
            file={shown}
            autoplay={autoplay}
            onEnded={() => choose(next ?? chosen)}
          />
        )}
      </div>
      <ul class="stack files">{files.map(rowOf)}</ul>
    </>
  );
}
