/** What other features may use of recording. The running Recordings are `services.offered.recordings`. */
export type { Album } from "./photos/album";
export type { Recordings } from "./recordings";
export { fileUrl, type Manifest } from "./storage/manifest";
export { recordingFolder } from "./storage/place";
