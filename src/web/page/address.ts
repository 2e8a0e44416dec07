/** The page's own address, which holds all of its choices, so that they survive a reload and can be sent on. */
import { computed, signal } from "@preact/signals";
import { AUTO_RENDITION } from "../../api/constants";

export const TABS = ["watch", "stereo", "recordings", "device"] as const;
export type Tab = (typeof TABS)[number];
type Changes = Record<string, string | undefined>;

/** Safari refuses a page that changes its address more often than this for long. */
const WRITE_INTERVAL_MS = 350;

/** The address bar may be a moment behind it. */
const address = signal(location.href);
let writeTimer: ReturnType<typeof setTimeout> | undefined;

export const query = computed(() => new URL(address.value).searchParams);
/** A signal that changes only when that parameter does. */
export const parameter = (name: string) => computed(() => query.value.get(name) ?? undefined);
export const isEmbedded = query.value.get("embed") === "1";
/** The one stream that the page is to show. Without it, all. */
export const onlyStream = parameter("stream");
export const delay = computed(() => (query.value.get("delay") === "lowest" ? "lowest" : "auto"));
export const tab = computed((): Tab => {
  const named = isEmbedded ? undefined : TABS.find((each) => each === query.value.get("tab"));
  return named ?? (query.value.has("view") ? "stereo" : "watch");
});

/** The present address with these parameters set, or where they are undefined, taken away. */
export function addressWith(changes: Changes): string {
  const url = new URL(address.value);
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) url.searchParams.delete(name);
    else url.searchParams.set(name, value);
  }
  return url.href;
}

/** What a place in a recording, or in all the footage, is made of. */
export const NO_PLACE: Changes = Object.fromEntries(
  ["recording", "at", "time", "photo", "camera", "in", "out"].map((name) => [name, undefined]),
);

/** The stereo monitor's choices stay in the address, so that they are there on the way back. */
export function addressOf(wanted: Tab): string {
  const isImplied = wanted === (query.value.has("view") ? "stereo" : "watch");
  return addressWith({
    tab: isImplied ? undefined : wanted,
    ...NO_PLACE,
    q: undefined,
    list: undefined,
    before: undefined,
  });
}

function write(): void {
  writeTimer = undefined;
  if (address.peek() === location.href) return;
  history.replaceState(null, "", address.peek());
  writeTimer = setTimeout(write, WRITE_INTERVAL_MS);
}

/** Makes no new entry in the browser's history. */
export function changeAddress(changes: Changes): void {
  address.value = addressWith(changes);
  if (!writeTimer) write();
}

/** For a link that keeps the page and its video. A click that asks for another tab or window is left to the browser. */
export function followLink(event: MouseEvent): void {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const { href } = event.currentTarget as HTMLAnchorElement;
  history.replaceState(null, "", address.peek());
  history.pushState(null, "", href);
  const left = tab.peek();
  address.value = href;
  if (tab.peek() !== left) scrollTo(0, 0);
}

const qualityParameter = (stream: string): string => (onlyStream.value ? "rendition" : `rendition.${stream}`);

export const chosenQuality = (stream: string): string => query.value.get(qualityParameter(stream)) || AUTO_RENDITION;

export function chooseQuality(stream: string, rendition: string): void {
  changeAddress({ [qualityParameter(stream)]: rendition === AUTO_RENDITION ? undefined : rendition });
}

addEventListener("popstate", () => {
  address.value = location.href;
});
