import type { ApiError, Control, Status } from "../api/types";
import type { CameraReply } from "../features/camera-control/schemas";
import type {
  NewRecording,
  Recording,
  RecordingChanges,
  RecordingPage,
  RecordingsInProgress,
} from "../features/recording/schemas";
import type { AllSavedControls, SavedControls } from "../features/saved-controls/schemas";
import { withTimeout } from "../platform/base/clock";
import { messageOf, UserError } from "../platform/base/errors";
import { printable } from "../platform/base/printable";
import { addSecret } from "../platform/base/redact";

/** Long enough for a device that has to start a pipeline before it can answer. */
const TIMEOUT_MS = 20_000;
/** A device waits 20 s for its disk before it answers a stop. */
const DISK_TIMEOUT_MS = 30_000;
/** Several parts of a file may share a slow link. */
const PART_TIMEOUT_MS = 120_000;
const QUICK_TIMEOUT_MS = 3000;
const SNAPSHOT_TIMEOUT_MS = 30_000;
const MAX_SNAPSHOT_BYTES = 32 << 20;
const MAX_REPLY_BYTES = 16 << 20;

export class Unreachable extends UserError {}

/** The device answered, and said no. */
export class HttpError extends UserError {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }

  get isAboutAccess(): boolean {
    return this.status === 401 || this.status === 403;
  }
}

interface Request {
  query?: Record<string, string | number | undefined>;
  body?: unknown;
  headers?: Record<string, string>;
  /** It needs the admin token. */
  operating?: boolean;
  timeout?: number;
  signal?: AbortSignal;
}

type RecordingSearch = Partial<Record<"q" | "from" | "to", string>>;

const RECORDING: Request = { operating: true, timeout: DISK_TIMEOUT_MS };
const isRecording = ({ files, streams }: Recording): boolean => Array.isArray(files) && Array.isArray(streams);

async function boundedBytes(response: Response, maxBytes = MAX_REPLY_BYTES): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of response.body ?? []) {
    length += chunk.length;
    if (length > maxBytes) throw new Error("its reply is too long");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** The words in an error of any of the device's three APIs. */
function reasonIn(body: string): string {
  try {
    const reply = JSON.parse(body) as Partial<ApiError> & { message?: string };
    return String(reply.error?.message ?? reply.message ?? body);
  } catch {
    return body.trimStart().startsWith("<") ? "" : body;
  }
}

/** Without them, the default stream and its main rendition. */
export interface Wanted {
  stream?: string;
  rendition?: string;
}

/** A device's HTTP APIs. Every failure is a UserError that says what to do. */
export class DeviceApi {
  constructor(
    readonly url: URL,
    readonly token: string | undefined,
    /** For https, the certificates to trust in the place of the system's, in PEM. */
    readonly ca?: string,
  ) {
    addSecret(token);
    if (token && /[^ -~]/.test(token)) throw new UserError("a token is printable ASCII; check --token and ROS3D_TOKEN");
  }

  status(signal?: AbortSignal): Promise<Status> {
    return this.json<Status>("GET", "api/v1/status", { signal }, (status) => Array.isArray(status.streams));
  }

  /** The device's date, in milliseconds since 1970. */
  async time(): Promise<number> {
    const { headers } = await this.exchange("GET", "api/v1/status", { operating: true });
    return Date.parse(headers.get("device-time") ?? "") || Date.now();
  }

  /** The caps of each track. */
  async info({ stream, rendition }: Wanted, signal?: AbortSignal): Promise<string[]> {
    const tracks = (await this.text("GET", "info", { query: { stream, rendition }, signal })).trim().split("\n");
    if (!tracks.every((caps) => /^[\w.+-]+\/[\w.+-]+/.test(caps))) throw this.foreign();
    return tracks;
  }

  /** `rtcpPorts` has one for each track, or none where the device takes no reports. */
  async start(port: number, { stream, rendition }: Wanted): Promise<{ id: string; rtcpPorts: number[] }> {
    const { body, headers } = await this.exchange("POST", "start", { query: { port, stream, rendition } });
    const id = String(body);
    if (!/^\d{1,10}$/.test(id)) throw this.foreign();
    return { id, rtcpPorts: headers.get("rtcp-ports")?.split(",").map(Number) ?? [] };
  }

  async alive(id: string, signal?: AbortSignal): Promise<void> {
    await this.text("POST", "alive", { query: { id }, timeout: QUICK_TIMEOUT_MS, signal });
  }

  async stop(id: string): Promise<void> {
    await this.text("POST", "stop", { query: { id }, timeout: QUICK_TIMEOUT_MS });
  }

  async snapshot(stream: string, rendition: string | undefined): Promise<Buffer> {
    const path = `api/v1/streams/${encodeURIComponent(stream)}/snapshot.jpg`;
    const jpeg = await this.bytes(
      "GET",
      path,
      { query: { rendition }, timeout: SNAPSHOT_TIMEOUT_MS },
      MAX_SNAPSHOT_BYTES,
    );
    if (jpeg[0] !== 0xff || jpeg[1] !== 0xd8) throw this.foreign();
    return jpeg;
  }

  async controls(stream: string): Promise<Control[]> {
    const path = `api/v1/streams/${encodeURIComponent(stream)}/controls`;
    const valid = ({ controls }: { controls: Control[] }): boolean => Array.isArray(controls);
    return (await this.json("GET", path, { operating: true }, valid)).controls;
  }

  setControl(stream: string, control: string, value: string): Promise<Control> {
    const path = `api/v1/streams/${encodeURIComponent(stream)}/controls/${encodeURIComponent(control)}`;
    return this.json<Control>("PUT", path, { body: { value }, operating: true }, (reply) => "value" in reply);
  }

  /** PUT saves the stream's present values, and DELETE goes back to the config's. */
  changeSavedControls(method: "PUT" | "DELETE", stream: string): Promise<SavedControls> {
    const path = `api/v1/streams/${encodeURIComponent(stream)}/saved-controls`;
    const valid = ({ controls, warnings }: SavedControls): boolean =>
      Array.isArray(controls) && Array.isArray(warnings);
    return this.json(method, path, { operating: true, timeout: DISK_TIMEOUT_MS }, valid);
  }

  allSavedControls(): Promise<AllSavedControls> {
    const request = { operating: true, timeout: QUICK_TIMEOUT_MS };
    return this.json<AllSavedControls>("GET", "api/v1/saved-controls", request, ({ streams }) =>
      Array.isArray(streams),
    );
  }

  camera(command: "INIT" | "START_STREAM" | "STOP_STREAM" | "STATUS"): Promise<CameraReply> {
    const request = command === "STATUS" ? { timeout: QUICK_TIMEOUT_MS } : { operating: true };
    const valid = (reply: CameraReply): boolean => reply.status === "OK";
    return this.json("POST", "dev/virtualcamera", { ...request, body: { command } }, valid);
  }

  record(body: NewRecording): Promise<Recording> {
    return this.json("POST", "api/v1/recordings", { ...RECORDING, body }, isRecording);
  }

  /** Every page of the list, as one. */
  async allRecordings(search: RecordingSearch): Promise<RecordingPage> {
    const all = await this.recordings({ ...search, limit: 100 });
    while (all.next) {
      const page = await this.recordings({ ...search, limit: 100, before: all.next });
      all.recordings.push(...page.recordings);
      all.next = page.next === all.next ? null : page.next;
    }
    return all;
  }

  recordings(query: RecordingSearch & { limit: number; before?: string }): Promise<RecordingPage> {
    return this.json<RecordingPage>("GET", "api/v1/recordings", { ...RECORDING, query }, (page) =>
      page.recordings.every(isRecording),
    );
  }

  recordingsInProgress(): Promise<RecordingsInProgress> {
    return this.json<RecordingsInProgress>("GET", "api/v1/recordings/in-progress", RECORDING, (all) =>
      all.in_progress.every(isRecording),
    );
  }

  recording(method: "GET" | "POST", id: string, action = ""): Promise<Recording> {
    return this.json(method, `api/v1/recordings/${encodeURIComponent(id)}${action}`, RECORDING, isRecording);
  }

  changeRecording(id: string, body: RecordingChanges): Promise<Recording> {
    return this.json("PATCH", `api/v1/recordings/${encodeURIComponent(id)}`, { ...RECORDING, body }, isRecording);
  }

  async deleteRecording(id: string): Promise<void> {
    await this.text("DELETE", `api/v1/recordings/${encodeURIComponent(id)}`, RECORDING);
  }

  /** `length` bytes of a recording's file. `url` is a path from the device's root. */
  async part(url: string, from: number, length: number): Promise<Buffer> {
    const headers = { Range: `bytes=${from}-${from + length - 1}` };
    const bytes = await this.bytes("GET", url.slice(1), { ...RECORDING, headers, timeout: PART_TIMEOUT_MS });
    if (bytes.length !== length) throw new UserError(`${url} has become shorter on the device; run the command again`);
    return bytes;
  }

  /** A recording's file from byte `from` on. `url` is a path from the device's root. */
  async download(url: string, from: number, signal: AbortSignal): Promise<ReadableStream<Uint8Array>> {
    if (!url.startsWith("/api/v1/recordings/")) throw this.foreign();
    const headers: Record<string, string> = from > 0 ? { Range: `bytes=${from}-` } : {};
    const response = await withTimeout(
      this.send("GET", url.slice(1), { headers, signal }).catch((error) =>
        Promise.reject(this.unreachable(error, TIMEOUT_MS)),
      ),
      TIMEOUT_MS,
    );
    if (!response) throw this.unreachable({ name: "TimeoutError" }, TIMEOUT_MS);
    if (!response.ok)
      throw new HttpError(
        response.status,
        this.explain(response.status, reasonIn(String(await boundedBytes(response))), true),
      );
    if (!response.body || response.status !== (from > 0 ? 206 : 200)) throw this.foreign();
    return response.body;
  }

  foreign(): UserError {
    return new UserError(`${this.url.host} does not answer like ros3d-stream; is that its API port?`);
  }

  private async json<Reply>(
    method: string,
    path: string,
    request: Request,
    valid: (reply: Reply) => boolean,
  ): Promise<Reply> {
    const text = await this.text(method, path, request);
    try {
      const reply = JSON.parse(text) as Reply;
      if (valid(reply)) return reply;
    } catch {
      // What is not JSON is as foreign as JSON of another shape.
    }
    throw this.foreign();
  }

  private send(method: string, path: string, { query = {}, body, headers: own, signal }: Request): Promise<Response> {
    const url = new URL(path, this.url);
    for (const [key, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(key, String(value));
    const headers: Record<string, string> = { ...own };
    if (body !== undefined) headers["Content-Type"] = "application/json";
    if (this.token) headers.Authorization = `Bearer ${this.token}`;
    // The device sends to whoever calls, so a proxy from the environment would get the stream.
    return fetch(url, {
      method,
      headers,
      body: JSON.stringify(body),
      redirect: "manual",
      proxy: false,
      signal,
      tls: { ca: this.ca },
    });
  }

  private async text(method: string, path: string, request: Request): Promise<string> {
    return String(await this.bytes(method, path, request));
  }

  private async bytes(method: string, path: string, request: Request, maxBytes?: number): Promise<Buffer> {
    return (await this.exchange(method, path, request, maxBytes)).body;
  }

  private async exchange(
    method: string,
    path: string,
    request: Request,
    maxBytes?: number,
  ): Promise<{ body: Buffer; headers: Headers }> {
    const { operating = false, timeout = TIMEOUT_MS } = request;
    const signal = AbortSignal.any([AbortSignal.timeout(timeout), ...(request.signal ? [request.signal] : [])]);
    let response: Response;
    let body: Buffer;
    try {
      response = await this.send(method, path, { ...request, signal });
      body = await boundedBytes(response, maxBytes);
    } catch (error) {
      throw this.unreachable(error, timeout);
    }
    if (!response.ok)
      throw new HttpError(response.status, this.explain(response.status, reasonIn(String(body)), operating));
    return { body, headers: response.headers };
  }

  private unreachable(error: unknown, timeout: number): Unreachable {
    return new Unreachable(`cannot reach ${this.url.host}: ${whyUnreachable(error, timeout, this.url)}`);
  }

  private explain(status: number, reason: string, operating: boolean): string {
    const { host } = this.url;
    const key = operating ? "admin_token" : "view_token";
    const how = "with --token or ROS3D_TOKEN";
    if (status === 401)
      return `${host} ${this.token ? "refused the token" : "needs a token"}: give its ${key} ${how}, or on the device, its config with -c FILE`;
    if (status === 403 && operating) {
      return `${host} takes this from another machine, or from a service's account, only with the admin token: set [api] admin_token there, and give it ${how}`;
    }
    if (status === 501 && !operating)
      return `${host} cannot describe its stream, like the original Vala daemon; upgrade it`;
    return printable(reason.trim().slice(0, 1000)) || `${host} answered ${status}; is that ros3d-stream's API port?`;
  }
}

function whyUnreachable(error: unknown, timeout: number, url: URL): string {
  const { name, code = "" } = error as NodeJS.ErrnoException;
  if (name === "TimeoutError") return `no answer in ${timeout / 1000} s`;
  if (code === "ENOTFOUND" || code === "EAI_AGAIN") return 'no such host; "ros3d-stream discover" lists the devices';
  if (code === "ConnectionRefused" || code === "ECONNREFUSED") {
    const isProxyPort = url.protocol === "https:" && url.port === "";
    return `nothing listens there; ${isProxyPort ? "the daemon's own TLS is at https://HOST:9919" : "is the daemon running?"}`;
  }
  if (code === "CERT_HAS_EXPIRED") return "its certificate has expired";
  if (code === "CERT_NOT_YET_VALID") return "its certificate is not valid yet; check this machine's clock";
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID")
    return `its certificate is not for ${url.hostname}; use a name that it has`;
  if (/SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)|CERT_SIGNATURE/.test(code)) {
    return "its certificate is not trusted; give that certificate, or its issuer's, with --ca FILE or ROS3D_CA";
  }
  if (code === "EPROTO") return "it does not speak TLS; the daemon does so on its [tls] port, 9919";
  if (code === "ECONNRESET" && url.protocol === "http:")
    return "it hung up; if that is its TLS port, start with https://";
  if (code === "Malformed_HTTP_Response") return "it does not speak HTTP; is that the API port?";
  return messageOf(error).replace(/\. For more information.*/s, "");
}
