import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { footageApi } from "./footage/routes";
import { FootageShelf } from "./footage/shelf";
import { recordingMetrics } from "./metrics";
import { Recordings } from "./recordings";
import { recordingApi } from "./routes";
import { STREAM_STATUS } from "./schemas";

declare module "../../core/services" {
  interface Offered {
    recordings: Recordings;
  }
}

export function start(services: Services): DaemonPart {
  const { snapshots, streams, statusChanged } = services;
  const recordings = new Recordings({
    ...services,
    takePicture: snapshots.photoOf.bind(snapshots),
    data: services.offered.data,
    stereo: () => services.status("operator").stereo,
  });
  recordings.changed.on(() => statusChanged.emit());
  services.offered.recordings = recordings;
  return {
    operatorRoutes(routes) {
      recordingApi(routes, recordings);
      footageApi(routes, new FootageShelf(recordings, () => streams.all.map(({ name }) => name), services.clock));
    },
    schemas: { stream: STREAM_STATUS },
    followConfig: () => recordings.followConfig(),
    started: () => void recordings.recover(),
    streamStatus: (stream) => ({ recording: recordings.isRecording(stream) }),
    metrics: () => recordingMetrics(recordings, streams.all),
    stop: () => recordings.close(),
  };
}
