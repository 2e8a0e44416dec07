/** The page: it follows the daemon's status, and shows it on the tab that the address names. */
import type { Permissions, Status } from "../api/types";
import { warningsOf } from "../api/wording";
import { About } from "./about";
import { placeOf, streamsIn, TABS } from "./address";
import { getPermissions, getStatus, HttpError, recallToken } from "./api";
import { byId, setText } from "./dom";
import { Recordings } from "./recordings";
import { StereoMonitor } from "./stereo/monitor";
import { StreamList } from "./stream-list";
import { connectTabs, mayRecord, showTab, whyUnavailable } from "./tabs";
import { TokenForm } from "./token-form";
import { Viewers } from "./viewers";

const POLL_INTERVAL_MS = 1000;
const UNKNOWN_NAME =
  `The device does not know the name ${location.hostname}. Open it by its address, ` +
  `add ${location.origin} to [api] allow_origins, or set a view_token.`;

let place = placeOf(location.search);
let latest: { status: Status; permissions: Permissions } | undefined;
let following = new AbortController();
let isRefreshing = false;
const streams = new StreamList(place.rendition);
const stereo = new StereoMonitor(byId("stereo"));
const about = new About(byId("about"));
const viewers = new Viewers(byId("viewers"));
const recordings = new Recordings(byId("recorder"), byId("recordings"));
const tokenForm = new TokenForm(() => {
  showNothing();
  void follow();
});

const isShown = (id: string): boolean => !byId(id).hidden;
const isRefusal = (error: unknown): boolean => error instanceof HttpError && [401, 403].includes(error.status);

/** What only an operator sees is not in the status, so it is fetched beside it. */
async function refreshOperatorParts(status: Status): Promise<void> {
  if (isRefreshing) return;
  isRefreshing = true;
  if (isShown("recorder")) void recordings.refresh(status);
  const results = await Promise.allSettled([
    isShown("viewers") && viewers.refresh(),
    isShown("panels") && status.engine === "native" && streams.refreshControls(),
  ]);
  isRefreshing = false;
  // A reload may have changed the admin token.
  if (results.some((result) => result.status === "rejected" && isRefusal(result.reason))) void follow();
}

function show(status: Status, permissions: Permissions): void {
  const { tab, isEmbedded } = place;
  // Another site's page may lie over an embedded one, so that has nothing that operates the device.
  const mayOperate = permissions.operate === "yes" && !isEmbedded;
  const wanted = streamsIn(place, status.streams);
  const missing = whyUnavailable(tab, status, permissions) ?? (typeof wanted === "string" ? wanted : "");
  const allowed: Record<string, boolean> = {
    viewers: mayOperate,
    recorder: mayOperate && mayRecord(status, permissions),
    panels: !isEmbedded,
  };
  const offered = TABS.filter((each) => whyUnavailable(each, status, permissions) === undefined);
  showTab(tab, offered, (id) => !missing && (allowed[id] ?? true));
  setText(byId("warnings"), warningsOf(status).join("\n"));
  setText(byId("missing"), missing);
  if (isShown("stereo")) stereo.update(status);
  else stereo.close();
  if (!isShown("recordings")) recordings.fold();
  streams.update(typeof wanted === "string" ? [] : wanted, status, permissions, (name) => stereo.showingOf(name));
  about.update(status);
  if (mayOperate) void refreshOperatorParts(status);
}

function showNothing(): void {
  latest = undefined;
  showTab(place.tab, [], () => false);
  streams.clear();
  stereo.close();
  recordings.clear();
  for (const id of ["warnings", "missing"]) setText(byId(id), "");
}

function setLost(isLost: boolean): void {
  document.body.classList.toggle("lost", isLost);
  setText(byId("lost"), isLost ? "The device does not answer. Trying again…" : "");
  if (!isLost) return;
  streams.loseDevice();
  stereo.loseDevice();
}

/** Runs until it is called again, or until a token is needed. */
async function follow(): Promise<void> {
  following.abort();
  following = new AbortController();
  const { signal } = following;
  let permissions: Permissions | undefined;
  while (!signal.aborted) {
    try {
      if (!permissions) {
        permissions = await getPermissions();
        if (signal.aborted) return;
        setLost(false);
        tokenForm.follow(permissions);
        if (permissions.view !== "yes") {
          showNothing();
          if (permissions.view === "no") setText(byId("missing"), UNKNOWN_NAME);
          return;
        }
      }
      const status = await getStatus();
      if (signal.aborted) return;
      latest = { status, permissions };
      show(status, permissions);
    } catch (error) {
      permissions = undefined;
      if (!signal.aborted && !isRefusal(error)) setLost(true);
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL_MS));
  }
}

document.body.classList.toggle("embedded", place.isEmbedded);
setText(byId("host"), location.hostname);
recallToken();
connectTabs();
addEventListener("popstate", () => {
  place = placeOf(location.search);
  stereo.followAddress();
  if (!latest) return;
  show(latest.status, latest.permissions);
  setLost(document.body.classList.contains("lost"));
});
addEventListener("pagehide", showNothing);
void follow();
