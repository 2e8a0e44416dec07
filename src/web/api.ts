/** The page's requests. Paths are relative, so that it also works under a proxy's prefix. */
import type { ApiError, Permissions, Status } from "../api/types";

const TIMEOUT_MS = 20_000;
/** A device that takes longer than this over its status is lost. */
const STATUS_TIMEOUT_MS = 5000;

let token = "";
/** The token from the address, if its + signs turn out to have meant spaces. */
let otherReading: string | undefined;

/** Takes a token from the address, and out of it, or else the one that this tab has used. */
export function recallToken(): void {
  const url = new URL(location.href);
  // A token that is pasted there keeps its +, which a query would read as a space.
  const given = new URLSearchParams(url.search.replaceAll("+", "%2B")).get("token");
  const spaced = url.searchParams.get("token");
  otherReading = spaced !== null && spaced !== given ? spaced : undefined;
  url.searchParams.delete("token");
  history.replaceState(null, "", url);
  try {
    token = given ?? sessionStorage.getItem("token") ?? "";
  } catch {
    token = given ?? "";
  }
  useToken(token);
}

/** Call when the token has been refused. Returns whether there is another to try. */
export function useOtherReading(): boolean {
  const other = otherReading;
  otherReading = undefined;
  useToken(other ?? "");
  return other !== undefined;
}

function fitForHeader(given: string): string {
  return given.trim().replace(/[^ -~]/g, "?");
}

export function useToken(given: string): void {
  token = fitForHeader(given);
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

export function authorization(): Record<string, string> {
  return token ? { Authorization: `Bearer ${token}` } : {};
}

export async function request(path: string, init: RequestInit = {}): Promise<Response> {
  const headers = { ...authorization(), ...init.headers };
  const response = await fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MS), ...init, headers });
  if (response.ok) return response;
  const body: Partial<ApiError> = await response.json().catch(() => ({}));
  throw new HttpError(response.status, body.error?.message ?? response.statusText);
}

export async function getJson<Body>(path: string, init?: RequestInit): Promise<Body> {
  return (await request(path, init)).json();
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

/** What the page may do, or could with `candidate` in the place of its token. */
export function getPermissions(candidate?: string): Promise<Permissions> {
  const headers = candidate === undefined ? undefined : { Authorization: `Bearer ${fitForHeader(candidate)}` };
  return getJson("api/v1/permissions", { headers, signal: AbortSignal.timeout(STATUS_TIMEOUT_MS) });
}

/** The page asks each time. An event stream would hold one of the six connections that all of a browser's tabs share. */
export function getStatus(): Promise<Status> {
  return getJson("api/v1/status", { signal: AbortSignal.timeout(STATUS_TIMEOUT_MS) });
}
