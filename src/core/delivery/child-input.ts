import type { Transport } from "../../media/rtp/consumer";
import { encodeTap } from "../../media/rtp/tap-messages";
import type { Muxer } from "../engine/engine";
import type { ConsumerGroup } from "./consumer-group";

/**
 * Gives a child a consumer of each track, from the last key frame on. They skip when it falls behind, and count as no
 * viewer. `generation` is asked at each part, and changes when the tracks' clocks have to be compared again.
 */
export function feedChild(
  child: Muxer,
  inputs: ConsumerGroup,
  tracks: number[],
  generation: () => number,
  onWrite?: () => void,
): void {
  for (const [index, track] of tracks.entries()) {
    const transport: Transport = {
      paced: false,
      send(part, from, to) {
        if (child.isFull) return from;
        child.write(encodeTap({ track: index, generation: generation(), part }, part.arrival));
        onWrite?.();
        return to;
      },
    };
    inputs.add({ track, start: "backlog", whenBehind: "skip", via: { kind: "tap", transport, isInternal: true } });
  }
}
