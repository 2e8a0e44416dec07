import type { Status } from "../../../common/api/types";
import { redact } from "../../../common/base/redact";
import { publicPipeline } from "../../../common/pipeline/private-values";
import type { Services } from "../services";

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
