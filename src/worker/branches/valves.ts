/** The pipeline's own valves, with which a recording is switched on and off. A closed one drops the EOS too. */
import type { Element } from "../../platform/gst/element";

const isValve = ({ factory }: Element): boolean => factory === "valve";
const hasCaps = ({ caps }: { caps: string }): boolean => caps !== "";

/** So that what they once let through gets its index. One that never opened stays shut, or it would make an empty file. */
export function letEosThroughValves(elements: Element[]): void {
  for (const valve of elements.filter(isValve)) {
    if (valve.sourcePads.some(hasCaps)) valve.configure({ "drop-mode": "forward-sticky-events" });
  }
}

/** Whether a valve has kept everything from the sinks among `elements`. */
export function isShutOff(elements: Element[]): boolean {
  const neverOpened = (valve: Element): boolean =>
    Boolean(valve.property("drop")?.get()) && !valve.sourcePads.some(hasCaps);
  return (
    elements.filter(isValve).some(neverOpened) &&
    !elements.some(({ isSink, sinkPads }) => isSink && sinkPads.some(hasCaps))
  );
}
