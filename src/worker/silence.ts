import type { BusWatch } from "../media/diagnose/bus";
import { wordsOfComplaint } from "../media/diagnose/complaints";
import { NETWORK_SOURCE } from "../media/pipeline/remedies";
import type { Pipeline } from "../platform/gst/pipeline";
import type { Attendant } from "./attendant";

/** What is known of why a pipeline gives nothing. It never guesses, and so is often nothing. */
export function explainSilentSource(pipeline: Pipeline, attendants: Attendant[], bus: BusWatch): string | undefined {
  const known = attendants.find(({ silence }) => silence)?.silence;
  const warning = bus.complaints.at(-1);
  if (known || warning) return known ?? (warning && wordsOfComplaint(warning));
  // The pads that a source makes itself come with its first packet.
  const mute = pipeline.elements.find(
    ({ factory, sourcePads }) => NETWORK_SOURCE.test(factory) && sourcePads.length === 0,
  );
  return mute && `${mute.factory} has given no track`;
}
