/** What other features may use of recording. The running Recordings are `services.offered.recordings`. */
export type { Recordings } from "./recordings";
export type { Manifest } from "./storage/manifest";
export { recordingFolder } from "./storage/place";
