/** The page's four tabs, and which of its sections each one has. */
import type { Permissions, Status } from "../api/types";
import { addressOf, followLink, TABS, type Tab } from "./address";
import { byId } from "./dom";

const SECTIONS: Record<Tab, string[]> = {
  watch: ["pictures", "recorder", "panels"],
  stereo: ["stereo", "recorder", "panels"],
  recordings: ["recorder", "recordings"],
  device: ["pictures", "about", "viewers", "details"],
};

const linkTo = (tab: Tab): HTMLAnchorElement => byId(`tab-${tab}`);

export function mayRecord({ engine }: Status, { operate }: Permissions): boolean {
  return operate === "yes" && engine === "native";
}

/** Nothing if that tab has something to show. */
export function whyUnavailable(tab: Tab, status: Status, permissions: Permissions): string | undefined {
  if (tab === "stereo" && !status.stereo) {
    return "This device has no stereo pair. Call two streams left and right, or name them under [stereo] in its config.";
  }
  if (tab !== "recordings" || mayRecord(status, permissions)) return undefined;
  return status.engine === "native" ? "Recordings are for operators." : "The gst-launch engine does not record.";
}

/** Shows the sections of `current` that `isAllowed` lets through, and the links to `offered`. */
export function showTab(current: Tab, offered: Tab[], isAllowed: (section: string) => boolean): void {
  document.body.dataset.tab = current;
  for (const tab of TABS) {
    linkTo(tab).hidden = !offered.includes(tab);
    linkTo(tab).ariaCurrent = tab === current ? "page" : null;
    linkTo(tab).href = addressOf(tab);
  }
  for (const id of new Set(Object.values(SECTIONS).flat())) {
    byId(id).hidden = !SECTIONS[current].includes(id) || !isAllowed(id);
  }
}

export function connectTabs(): void {
  for (const tab of TABS) {
    linkTo(tab).onclick = (event) => {
      // The stereo monitor may have changed the address since.
      linkTo(tab).href = addressOf(tab);
      followLink(event);
    };
  }
}
