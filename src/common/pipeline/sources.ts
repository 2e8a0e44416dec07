import { listElements } from "./elements";

/** Whether the pipeline plays files, whose end is to be expected. */
export function readsFiles(description: string): boolean {
  return listElements(description).some(
    ({ factory, properties }) =>
      /^(file|multifile|splitfile|splitmux|imagesequence)src$/.test(factory) || properties.uri?.startsWith("file:"),
  );
}
