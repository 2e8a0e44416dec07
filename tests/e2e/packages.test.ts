import { expect, test } from "bun:test";
import { packageOf } from "../../src/media/diagnose/packages";
import { must } from "../support/processes";

/** Debian splits these off the upstream modules. */
const SPLIT_OFF = { x: "plugins-base", alsa: "plugins-base", gl: "plugins-base", gtk3: "plugins-good" };

test("the list agrees with the registry on every installed element that it knows", async () => {
  const listing = await must(["gst-inspect-1.0"]);
  const known = [...listing.matchAll(/^(\w+): +([\w-]+): /gm)].filter(([, , element]) => packageOf(element));
  const modules = new Map();
  const wrong = [];
  for (const [, plugin, element] of known) {
    if (!modules.has(plugin)) {
      modules.set(plugin, (await must(["gst-inspect-1.0", "--plugin", plugin])).match(/Source module +gst-(\S+)/)?.[1]);
    }
    const listed = packageOf(element).replace("gstreamer1.0-", "");
    const module = modules.get(plugin);
    if (/^(plugins-|libav)/.test(module) && module !== (SPLIT_OFF[listed] ?? listed))
      wrong.push(`${element}: ${module}`);
  }
  expect(known.length).toBeGreaterThan(300);
  expect(wrong).toEqual([]);
});
