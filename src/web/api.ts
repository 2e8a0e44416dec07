/** The page's requests. Paths are relative, so that it also works under a proxy's prefix. */
import type { ApiError, Status } from "../common/api/types";

const TIMEOUT_MS = 20_000;
/** The daemon sends an event each second. */
const MAX_SILENCE_MS = 5000;
const POLL_INTERVAL_MS = 2000;

let token = "";

/** Takes a token from the address, and out of it, or else the one that this tab has used. */
export function recallToken(): void {
  const url = new URL(location.href);
  const given = url.searchParams.get("token");
  url.searchParams.delete("token");
  history.replaceState(null, "", url);
  try {
    token = given ?? sessionStorage.getItem("token") ?? "";
  } catch {
    token = given ?? "";
  }
  useToken(token);
}

export function useToken(given: string): void {
  token = given.trim().replace(/[^ -~]/g, "?");
  try {
    sessionStorage.setItem("token", token);
  } catch {
    // Storage is blocked, so the token lasts until the page is reloaded.
  }
}

export function hasToken(): boolean {
  return token !== "";
}

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function reasonOf(error: unknown): string {
  return error instanceof HttpError ? error.message : "the device does not answer";
}

export async function request(path: string, init: RequestInit = {}): Promise<Response> {
  const headers = { ...init.headers, ...(token ? { Authorization: `Bearer ${token}` } : {}) };
  const response = await fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MS), ...init, headers });
  if (response.ok) return response;
  const body: Partial<ApiError> = await response.json().catch(() => ({}));
  throw new HttpError(response.status, body.error?.message ?? response.statusText);
}

export async function getJson<Body>(path: string): Promise<Body> {
  return (await request(path)).json();
}

/** For a link, a picture or a player, which send no header of ours. `path` is from the device's root. */
export function linkTo(path: string): string {
  return `${path.slice(1)}${token ? `?token=${encodeURIComponent(token)}` : ""}`;
}

/** A WebSocket sends no header of ours either. */
export function socketUrl(path: string, query: Record<string, string>): string {
  const url = new URL(`${path}?${new URLSearchParams({ ...query, ...(token ? { token } : {}) })}`, location.href);
  return url.href.replace(/^http/, "ws");
}

export function streamPath(name: string, rest: string): string {
  return `api/v1/streams/${encodeURIComponent(name)}/${rest}`;
}

/** Calls `onStatus` with each event, until the daemon is lost or `signal` ends it. */
export async function followStatus(onStatus: (status: Status) => void, signal: AbortSignal): Promise<void> {
  const ending = new AbortController();
  const end = (): void => ending.abort();
  let silence = setTimeout(end, MAX_SILENCE_MS);
  signal.addEventListener("abort", end);
  try {
    const { body } = await request("api/v1/events", { signal: ending.signal });
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk = await reader?.read(); chunk?.value !== undefined; chunk = await reader?.read()) {
      clearTimeout(silence);
      silence = setTimeout(end, MAX_SILENCE_MS);
      const events = (rest + chunk.value).split("\n\n");
      rest = events.pop() ?? "";
      for (const event of events) if (event.startsWith("data: ")) onStatus(JSON.parse(event.slice(6)));
    }
  } finally {
    clearTimeout(silence);
    end();
  }
}

/**
 * As `followStatus`, but it holds no connection between its requests. A browser gives a host six, and another site's page
 * may embed more pictures than that.
 */
export async function pollStatus(onStatus: (status: Status) => void, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const status = await getJson<Status>("api/v1/status");
    if (!signal.aborted) onStatus(status);
    await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL_MS));
  }
}
