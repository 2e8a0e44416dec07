import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import type { Stream } from "../../core/streams/stream";
import { redact } from "../../platform/base/redact";
import { pushMetrics } from "./metrics";
import { Pushes } from "./pushes";
import { type PushStatus, STREAM_STATUS } from "./schemas";

export function start(services: Services): DaemonPart {
  const { streams, statusChanged } = services;
  const pushes = new Pushes({ ...services, changed: () => statusChanged.emit() });
  const forViewers = (stream: Stream): PushStatus[] =>
    pushes.statusOf(stream).map((push) => ({ ...push, url: redact(push.url) }));
  return {
    schemas: { stream: STREAM_STATUS },
    followConfig: () => pushes.follow(streams.all),
    streamStatus: (stream, audience) => ({
      pushes: audience === "viewer" ? forViewers(stream) : pushes.statusOf(stream),
    }),
    metrics: () => pushMetrics(streams.all.map((stream) => ({ name: stream.name, pushes: forViewers(stream) }))),
    stop: () => pushes.follow([]),
  };
}
