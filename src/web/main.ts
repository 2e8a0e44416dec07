/** The page: it follows the daemon's status, and keeps a picture and a panel for each stream. */
import type { Permissions, Status } from "../common/api/types";
import { durationText, warningsOf } from "../common/api/wording";
import { streamsIn, viewOf } from "./address";
import { followStatus, getJson, pollStatus, recallToken } from "./api";
import { byId, setText } from "./dom";
import { Panel } from "./panel";
import { Picture } from "./picture";
import { Recordings } from "./recordings";
import { TokenForm } from "./token-form";
import { Viewers } from "./viewers";

const RETRY_MS = 1000;
const REFRESH_MS = 1000;

const view = viewOf(location.search);
let streams = new Map<string, { picture: Picture; panel: Panel }>();
let following = new AbortController();
let refreshDue = 0;
const viewers = new Viewers(byId("viewers"));
const recordings = new Recordings(byId("recorder"), byId("recordings"));
const tokenForm = new TokenForm(() => void follow());

function showStreams(names: string[]): void {
  if (JSON.stringify(names) === JSON.stringify([...streams.keys()])) return;
  for (const [name, { picture }] of streams) if (!names.includes(name)) picture.dispose();
  const made = (name: string) =>
    streams.get(name) ?? { picture: new Picture(name, view.rendition), panel: new Panel(name) };
  streams = new Map(names.map((name) => [name, made(name)]));
  byId("pictures").replaceChildren(...Array.from(streams.values(), ({ picture }) => picture.element));
  byId("panels").replaceChildren(...Array.from(streams.values(), ({ panel }) => panel.element));
}

/** What only an operator sees is not in the events, so it is fetched beside them. */
async function refreshOperatorParts({ engine }: Status): Promise<void> {
  if (performance.now() < refreshDue) return;
  refreshDue = Infinity;
  const panels = engine === "native" ? Array.from(streams.values(), ({ panel }) => panel) : [];
  const results = await Promise.allSettled([viewers.refresh(), ...panels.map((panel) => panel.refreshControls())]);
  refreshDue = performance.now() + REFRESH_MS / 2;
  // A reload may have changed the admin token.
  if (results[0].status === "rejected" && [401, 403].includes(results[0].reason?.status)) void follow();
}

function showOperatorParts(mayOperate: boolean, mayRecord: boolean): void {
  byId("viewers").hidden = !mayOperate;
  byId("recorder").hidden = byId("recordings").hidden = !mayRecord;
}

function show(status: Status, permissions: Permissions): void {
  document.body.classList.remove("lost");
  setText(byId("summary"), `${location.hostname} · up ${durationText(status.uptime)} · version ${status.version}`);
  setText(byId("warnings"), warningsOf(status).join("\n"));
  const wanted = streamsIn(view, status.streams);
  const shown = typeof wanted === "string" ? [] : wanted;
  setText(byId("missing"), typeof wanted === "string" ? wanted : "");
  showStreams(shown.map(({ name }) => name));
  for (const stream of shown) {
    const parts = streams.get(stream.name);
    parts?.picture.update(stream, status);
    if (!view.isEmbedded) parts?.panel.update(stream, status, permissions, parts.picture.watching);
  }
  // Another site's page may lie over this one, so it has nothing that operates the device.
  if (view.isEmbedded) return;
  const mayRecord = permissions.operate === "yes" && status.engine === "native";
  showOperatorParts(permissions.operate === "yes", mayRecord);
  if (mayRecord) void recordings.refresh(status.streams.some(({ recording }) => recording));
  if (permissions.operate === "yes") void refreshOperatorParts(status);
}

/** Runs until it is called again, or until a token is needed. */
async function follow(): Promise<void> {
  following.abort();
  following = new AbortController();
  const { signal } = following;
  while (!signal.aborted) {
    try {
      const permissions = await getJson<Permissions>("api/v1/permissions");
      if (signal.aborted) return;
      tokenForm.follow(permissions);
      if (permissions.view !== "yes") {
        showStreams([]);
        setText(byId("warnings"), "");
        showOperatorParts(false, false);
        return setText(byId("summary"), location.hostname);
      }
      await (view.isEmbedded ? pollStatus : followStatus)((status) => show(status, permissions), signal);
    } catch {
      if (signal.aborted) return;
      document.body.classList.add("lost");
      for (const { picture } of streams.values()) picture.loseDevice();
      setText(byId("summary"), "The device does not answer. Trying again…");
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

document.body.classList.toggle("embedded", view.isEmbedded);
recallToken();
addEventListener("pagehide", () => showStreams([]));
void follow();
