import type { JSX } from "preact";
import { useMemo, useRef } from "preact/hooks";
import type { StreamStatus } from "../../api/types";
import { bitrateText, percentText } from "../../api/wording";

const SPAN_S = 60;
const HEIGHT = 100;
/** Less loss than this is mended or goes unnoticed. */
const NOTABLE_LOSS = 0.01;

/** The next 1, 2 or 5 times a power of ten. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((step) => step * power >= value) ?? 10);
}

/** The last minute of a stream's bitrate, and of the worst loss that a viewer reports. */
export function Chart({ stream }: { stream: StreamStatus }): JSX.Element {
  const { bitrate, loss, loss_reported } = stream;
  const history = useRef<{ at: number; bitrate: number; loss: number }[]>([]);
  const now = useMemo(() => {
    const at = performance.now() / 1000;
    history.current = [...history.current.filter((each) => each.at > at - SPAN_S - 1), { at, bitrate, loss }];
    return at;
  }, [stream]);
  const readings = history.current;
  const top = (key: "bitrate" | "loss", least: number): number =>
    roundUp(Math.max(least, ...readings.map((reading) => reading[key])));
  const tops = { bitrate: top("bitrate", 100_000), loss: top("loss", 0.1) };
  const points = (key: "bitrate" | "loss"): string =>
    readings.map((reading) => `${SPAN_S - now + reading.at},${HEIGHT * (1 - reading[key] / tops[key])}`).join(" ");
  const left = SPAN_S - now + (readings[0]?.at ?? now);
  return (
    <div class={loss >= NOTABLE_LOSS ? "stack chart lossy" : "stack chart"}>
      <p class="row legend">
        <span class="bitrate">{bitrateText(bitrate)}</span>
        <span class="loss">{loss_reported ? `${percentText(loss)} loss` : "loss not reported"}</span>
      </p>
      <svg viewBox={`0 -2 ${SPAN_S} ${HEIGHT + 4}`} preserveAspectRatio="none" role="img" aria-label="Bitrate and loss">
        <polygon class="area" points={`${left},${HEIGHT} ${points("bitrate")} ${SPAN_S},${HEIGHT}`} />
        <polyline class="bitrate" points={points("bitrate")} />
        {loss_reported && <polyline class="loss" points={points("loss")} />}
      </svg>
      <span class="facts">{`Last minute, up to ${bitrateText(tops.bitrate)} and ${100 * tops.loss}% loss`}</span>
    </div>
  );
}
