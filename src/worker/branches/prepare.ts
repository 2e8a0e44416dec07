import type { Element } from "../../platform/gst/element";
import { fileSinksIn } from "./file-sinks";

/** Readies the files that these elements write. What does that is loaded only if there are any. */
export async function prepareFilesOf(elements: Element[]): Promise<void> {
  const sinks = fileSinksIn(elements);
  if (sinks.length > 0) await (await import("./files")).prepareFiles(sinks);
}
