/** Which of a pipeline's sinks write files. Most have none, and then need nothing of files.ts. */
import type { Element } from "../../platform/gst/element";

/** The property that holds the first file number, for sinks that number their files. */
export const FIRST_NUMBER: Record<string, string> = { splitmuxsink: "start-index", multifilesink: "index" };

export interface FileSink {
  element: Element;
  location: string;
}

export function fileSinksIn(elements: Element[]): FileSink[] {
  return elements
    .filter(({ factory }) => factory === "filesink" || Object.hasOwn(FIRST_NUMBER, factory))
    .map((element) => ({ element, location: String(element.property("location")?.get() ?? "") }))
    .filter(({ location }) => location !== "");
}
