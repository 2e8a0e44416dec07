/** Mistakes that GStreamer lets pass. */

import { MockUp } from "../../media/diagnose/mock-up";
import { type ListedLink, listGraph } from "../../media/pipeline/elements";
import type { Problem } from "../../platform/base/errors";
import { nearest } from "../../platform/base/suggest";
import { structuresOf } from "../../platform/gst/caps";
import { Factory } from "../../platform/gst/registry";

/** A field that no element knows constrains nothing, so `widht=320` does nothing. */
function misspeltFields({ from, to, caps }: ListedLink): string[] {
  const templates = [Factory.find(from?.factory ?? "")?.outputs, Factory.find(to?.factory ?? "")?.inputs];
  const neighbours = templates.flatMap((side) => side ?? []).flatMap((template) => structuresOf(template.caps) ?? []);
  const known = new Set(neighbours.flatMap(({ fields }) => [...fields.keys()]));
  const written = (structuresOf(caps ?? "ANY") ?? []).flatMap(({ fields }) => [...fields.keys()]);
  return written.flatMap((field) => {
    const meant = known.has(field) ? undefined : field === "fps" ? "framerate" : nearest(field, known);
    return meant ? [`the caps field "${field}" has no effect; did you mean "${meant}"?`] : [];
  });
}

function branchesWithoutQueue(links: ListedLink[]): string[] {
  const branches = links.filter(({ from }) => from?.factory === "tee");
  return branches
    .filter(
      ({ from, to }) =>
        to && !/queue/.test(to.factory) && branches.some((other) => other.from === from && other.to !== to),
    )
    .map(
      ({ to }) =>
        `the tee's branch to ${to?.factory} has no queue, so it can hold up the others; start it with "queue !"`,
    );
}

export function lint(description: string): Problem[] {
  const { links } = listGraph(description);
  const warnings = [...links.filter(({ caps }) => caps).flatMap(misspeltFields), ...branchesWithoutQueue(links)];
  return [
    // GStreamer ignores a value that is out of range.
    ...new MockUp(description).elementFaults.map((message): Problem => ({ severity: "error", message })),
    ...warnings.map((message): Problem => ({ severity: "warning", message })),
  ];
}
