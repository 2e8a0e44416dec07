/** A device's HTTP API, as one token sees it. */
import { type ReadonlySignal, type Signal, signal } from "@preact/signals";
import { AUTO_RENDITION, MAIN_RENDITION } from "../../api/constants";
import type { ApiError, Permissions, Status, StreamStatus } from "../../api/types";
import { repeat } from "./lifetime";
import { RemoteClock } from "./timing";

const TIMEOUT_MS = 20_000;
/** A device that takes longer than this over its status counts as offline. */
const STATUS_TIMEOUT_MS = 5000;
/** An event stream would hold one of the six connections that all of a browser's tabs share, so the status is polled. */
const POLL_INTERVAL_MS = 1000;
const GATEWAY_STATUSES = [502, 503, 504];
const ACCESS_CODES = ["unauthorized", "forbidden"];

/** `code` is the API's, or one of the browser's side, such as `unreachable`. Only `message` is for people. */
export interface Failure {
  code: string;
  message: string;
}

export class RequestError extends Error implements Failure {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export function failureOf(error: unknown): Failure {
  const message = error instanceof Error ? error.message : String(error);
  return { code: error instanceof RequestError ? error.code : "internal", message };
}

/** While the device is offline, `status` and `permissions` are the last that it gave. */
export type DeviceState =
  | { kind: "connecting"; status?: undefined; permissions?: undefined }
  | { kind: "refused"; status?: undefined; permissions: Permissions }
  | { kind: "online"; status: Status; permissions: Permissions }
  | { kind: "offline"; status?: Status; permissions?: Permissions; failure: Failure };

export const streamPath = (name: string, rest: string): string => `api/v1/streams/${encodeURIComponent(name)}/${rest}`;

/** The renditions that can be asked for. */
export function qualitiesOf({ renditions }: StreamStatus): string[] {
  return [AUTO_RENDITION, MAIN_RENDITION, ...renditions.flatMap(({ name, automatic }) => (automatic ? [] : name))];
}

/** The stream of that name, or with no name the default one, if it has that rendition. */
export function findStream({ streams }: Status, name: string | undefined, rendition: string): StreamStatus | Failure {
  const found = name === undefined ? streams[0] : streams.find((stream) => stream.name === name);
  if (found && qualitiesOf(found).includes(rendition)) return found;
  const message = found
    ? `The stream “${found.name}” has no rendition “${rendition}”. It has: ${qualitiesOf(found).join(", ")}.`
    : `There is no stream “${name}”. This device has: ${streams.map((stream) => stream.name).join(", ")}.`;
  return { code: "not_found", message };
}

const shared = new Map<string, Device>();

export class Device {
  /** The device is polled only while something follows this signal. */
  readonly state: ReadonlySignal<DeviceState>;
  /** Takes what came with the page, which spares it two round trips. */
  readonly assume: (permissions: Permissions, status: Status) => void;
  private readonly token: string;
  private readonly clock = new RemoteClock();
  private permissions: Permissions | undefined;

  /** All players of a page share one poll. */
  static at(root: string, token: string): Device {
    const key = `${root} ${token}`;
    if (!shared.has(key)) shared.set(key, new Device(root, token));
    return shared.get(key) as Device;
  }

  /** `root` ends in a slash, and may have a proxy's prefix. */
  constructor(
    readonly root: string,
    token: string,
  ) {
    this.token = token.trim().replace(/[^ -~]/g, "?");
    let polling = new AbortController();
    const state: Signal<DeviceState> = signal<DeviceState>(
      { kind: "connecting" },
      {
        watched: () => {
          polling = new AbortController();
          void repeat(POLL_INTERVAL_MS, polling.signal, () => this.poll(state));
        },
        unwatched: () => {
          polling.abort();
          shared.delete(`${root} ${token}`);
        },
      },
    );
    this.state = state;
    this.assume = (permissions, status) => {
      this.permissions = permissions;
      state.value = { kind: "online", permissions, status };
    };
  }

  /** The device's date, in milliseconds since 1970. Nothing before its first status. */
  now(): number | undefined {
    return this.clock.timeAt(performance.now());
  }

  async request(path: string, init: RequestInit = {}): Promise<Response> {
    const headers = { ...(this.token && { Authorization: `Bearer ${this.token}` }), ...init.headers };
    const options = { signal: AbortSignal.timeout(TIMEOUT_MS), ...init, headers };
    const sent = performance.now();
    const response = await fetch(this.root + path, options).catch(() => this.throwUnreachable());
    const reading = Date.parse(response.headers.get("Device-Time") ?? "");
    if (reading) this.clock.note(reading, sent, performance.now());
    if (response.ok) return response;
    const { status } = response;
    const { error }: Partial<ApiError> = (await response.json().catch(() => undefined)) ?? {};
    // A reload of the config may have changed the tokens.
    if (error && ACCESS_CODES.includes(error.code)) this.permissions = undefined;
    if (error) throw new RequestError(error.code, error.message);
    if (GATEWAY_STATUSES.includes(status)) throw new RequestError("gateway", "the device does not answer");
    throw new RequestError("bad_reply", `the reply is HTTP ${status}`);
  }

  async get<Body>(path: string, timeoutMs = TIMEOUT_MS): Promise<Body> {
    const response = await this.request(path, { signal: AbortSignal.timeout(timeoutMs) });
    return response.json().catch((error) => {
      if (error instanceof SyntaxError) throw new RequestError("bad_reply", "the reply is not JSON");
      this.throwUnreachable();
    });
  }

  /** It gives up after `timeoutMs` in which nothing has come, or when `until` aborts. */
  async bytes(path: string, timeoutMs: number, until: AbortSignal): Promise<Uint8Array<ArrayBuffer>> {
    const ending = new AbortController();
    const end = (): void => ending.abort();
    const parts: BlobPart[] = [];
    let timer = setTimeout(end, timeoutMs);
    until.addEventListener("abort", end, { signal: ending.signal });
    try {
      const reader = (await this.request(path, { signal: ending.signal })).body?.getReader();
      for (;;) {
        clearTimeout(timer);
        timer = setTimeout(end, TIMEOUT_MS);
        const part = await reader?.read().catch(() => this.throwUnreachable());
        if (!part?.value) return new Uint8Array(await new Blob(parts).arrayBuffer());
        parts.push(part.value);
      }
    } finally {
      clearTimeout(timer);
      end();
    }
  }

  send(method: string, path: string, body?: unknown): Promise<Response> {
    const json = { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
    return this.request(path, { method, ...(body !== undefined && json) });
  }

  getPermissions(): Promise<Permissions> {
    return this.get("api/v1/permissions", STATUS_TIMEOUT_MS);
  }

  /** For a link, a picture, a video or a WebSocket, which cannot send the token in a header. */
  urlOf(path: string, query: Record<string, string> = {}): string {
    const url = new URL(path.replace(/^\//, ""), this.root);
    url.search = String(new URLSearchParams({ ...query, ...(this.token && { token: this.token }) }));
    return url.href;
  }

  socketUrlOf(path: string, query: Record<string, string> = {}): string {
    return this.urlOf(path, query).replace(/^http/, "ws");
  }

  /** A browser does not tell a script whether a request failed on the network or for its origin. */
  private throwUnreachable(): never {
    const isForeign = !this.root.startsWith(`${location.origin}/`);
    const alternative = isForeign ? `, or its [api] allow_origins lacks ${location.origin}` : "";
    throw new RequestError("unreachable", `the device does not answer${alternative}`);
  }

  private async poll(state: Signal<DeviceState>): Promise<void> {
    // Each further request with a wrong token would count as a guess.
    if (state.peek().kind === "refused") return;
    // Effects run in this assignment. It is outside the catch, so that their errors are not blamed on the device.
    state.value = await this.ask().catch((error): DeviceState => {
      const failure = failureOf(error);
      this.permissions = undefined;
      return ACCESS_CODES.includes(failure.code) ? state.peek() : { ...state.peek(), kind: "offline", failure };
    });
  }

  private async ask(): Promise<DeviceState> {
    const permissions = this.permissions ?? (await this.getPermissions());
    this.permissions = permissions;
    if (permissions.view !== "yes") return { kind: "refused", permissions };
    return { kind: "online", permissions, status: await this.get("api/v1/status", STATUS_TIMEOUT_MS) };
  }
}
