import type { Status } from "../../api/types";
import { publicPipeline } from "../../media/pipeline/private-values";
import { redact } from "../../platform/base/redact";
import type { Services } from "../context";

/** The status for someone who is not an operator. Its caps, errors and warnings are masked for everyone already. */
export function publicStatus({ status, streams }: Services): Status {
  const whole = status();
  return {
    ...whole,
    streams: whole.streams.map((stream) => ({
      ...stream,
      pipeline: publicPipeline(streams.get(stream.name).config.pipeline),
      pushes: stream.pushes.map((push) => ({ ...push, url: redact(push.url) })),
    })),
  };
}
