import { listElements } from "./elements";

const SINK = /sink(\d*|_\w+|bin)$/;
const WRITES_FILES = /^(file|multifile|splitmux|gio|hls|hlscmaf|dash|curlfile)sink\d*$/;

export function isSink(factory: string): boolean {
  return SINK.test(factory);
}

/** Whether the pipeline delivers somewhere by itself, and so is of use with no viewer. */
export function hasOwnSink(description: string): boolean {
  return listElements(description).some(({ factory }) => isSink(factory));
}

/** Whether the pipeline writes files, which a careless restart would overwrite. */
export function records(description: string): boolean {
  return listElements(description).some(
    ({ factory, properties }) => WRITES_FILES.test(factory) && properties.location !== "/dev/null",
  );
}
