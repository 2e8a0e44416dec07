/** Where a pipeline's media comes from, by its text. */
import { statSync } from "node:fs";
import { type ListedElement, listElements } from "./elements";
import { tokenise, unescaped } from "./tokens";

const STANDARD_INPUT = /^\/(dev\/stdin|(dev|proc\/self)\/fd\/0)$/;

/** Whether the pipeline plays files, whose end is to be expected. */
export function readsFiles(description: string): boolean {
  return listElements(description).some(
    ({ factory, properties }) =>
      /^(file|multifile|splitfile|splitmux|imagesequence)src$/.test(factory) || properties.uri?.startsWith("file:"),
  );
}

/** The URL, where that is the whole pipeline. A path counts as a file's URL. */
export function bareUrlOf(description: string): string | undefined {
  const [only, other] = tokenise(description);
  if (only?.kind !== "url" || other) return undefined;
  const url = unescaped(only.url);
  return /^\.{0,2}\//.test(url) ? Bun.pathToFileURL(url).href : url;
}

/** The first RTSP or HTTP URL that the pipeline reads from. */
export function cameraUrlOf(description: string): string | undefined {
  return listElements(description)
    .flatMap(({ linkedIn, properties }) => (linkedIn ? [] : unescaped(properties.location ?? properties.uri ?? "")))
    .find((url) => /^(rtsp[a-z]*|https?):\/\//i.test(url));
}

function isFifo(path: string): boolean {
  try {
    return statSync(path).isFIFO();
  } catch {
    return false;
  }
}

export interface PipeReader {
  element: ListedElement;
  /** Nothing for standard input. */
  fifo: string | undefined;
}

/** The sources that read what another program writes: standard input, or a FIFO that exists now. */
export function pipeReadersOf(description: string): PipeReader[] {
  return listElements(description).flatMap((element): PipeReader[] => {
    const { fd = "0", location, uri } = element.properties;
    if (element.factory === "fdsrc") return fd === "0" && !uri ? [{ element, fifo: undefined }] : [];
    if (element.factory !== "filesrc" || location === undefined) return [];
    if (STANDARD_INPUT.test(location)) return [{ element, fifo: undefined }];
    return isFifo(location) ? [{ element, fifo: location }] : [];
  });
}

export function readsStandardInput(description: string): boolean {
  return pipeReadersOf(description).some(({ fifo }) => fifo === undefined);
}

/** Why the gst-launch engine cannot run this source, if it cannot. */
export function nativeSourceIn({
  pipeline,
  command,
  fingerprint,
}: {
  pipeline: string;
  command?: string[];
  fingerprint?: string;
}): string | undefined {
  if (fingerprint) return 'the gst-launch engine cannot check "fingerprint"; set [main] engine = native';
  const piped = command ? "a command" : "standard input";
  const source = readsStandardInput(pipeline) ? piped : bareUrlOf(pipeline) && "a bare URL";
  return source && `the gst-launch engine cannot stream from ${source}; set [main] engine = native`;
}
