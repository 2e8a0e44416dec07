/** What a program can see of the daemon, in the form in which a release's fixtures hold it. */
import { LIVE_H264, startDaemon } from "../support/daemon";
import { until } from "../support/processes";
import { receiver } from "../support/receiver";
import { offer } from "../support/whep";

const HEADERS = ["allow", "location", "rtcp-ports", "www-authenticate", "access-control-allow-origin"];

/** A JSON value with each leaf replaced by its type. A list is described by its first item. */
export function shapeOf(value) {
  if (Array.isArray(value)) return value.slice(0, 1).map(shapeOf);
  if (value === null || typeof value !== "object") return value === null ? "null" : typeof value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, shapeOf(item)]));
}

/** A daemon with one viewer. `exchange` sends a request of a fixture, and describes the reply. */
export async function watchedDaemon(options) {
  const daemon = await startDaemon(
    {
      main: { pipeline: LIVE_H264, controls: "encoder.bitrate, videotestsrc0.pattern" },
      api: { admin_token: "steer-77b2e0", allow_origins: "https://console.example" },
    },
    options,
  );
  const viewer = await receiver();
  const id = await daemon.join(viewer.port);
  await until(async () => (await daemon.sessions())[0].packets > 0, "the counters");
  let location;

  async function exchange({ request, send, headers: sent, admin, exact }) {
    const [method, template] = request.split(" ");
    const path = template.replace("$ID", id).replace("$PORT", viewer.port).replace("$LOCATION", location);
    const response = await fetch(daemon.url + path, {
      method,
      body: send === "$OFFER" ? offer() : send,
      headers: { ...sent, ...(admin && { Authorization: "Bearer steer-77b2e0" }) },
    });
    location = response.headers.get("location") ?? location;
    const type = response.headers.get("content-type")?.split(";")[0] ?? null;
    const reply = { status: response.status, type, has: HEADERS.filter((name) => response.headers.has(name)) };
    const isExact = exact || !response.ok;
    if (method !== "HEAD" && type === "application/json" && !path.includes("openapi")) {
      const body = await response.json();
      return { ...reply, body: isExact ? body : shapeOf(body) };
    }
    if (isExact) return { ...reply, body: await response.text() };
    await response.body?.cancel();
    return reply;
  }
  return { daemon, exchange };
}

/** Each metric as `TYPE name{label,…}`. */
export function metricsIn(text) {
  return Array.from(text.matchAll(/^# TYPE (\w+) (\w+)\n\1(?:\{(.*)\})? /gm), ([, name, type, labels = ""]) => {
    return `${type} ${name}{${labels.replace(/="[^"]*"/g, "")}}`;
  });
}

/** Each operation with its parameters, and each named schema with its properties. */
export function namesInOpenApi({ paths, components }) {
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { parameters = [] }]) => [
      `${method} ${path}`,
      ...parameters.map((one) => `${method} ${path}: ${one.required ? "required" : "optional"} ${one.in} ${one.name}`),
    ]),
  );
  const properties = Object.entries(components.schemas).flatMap(([name, schema]) =>
    Object.keys(schema.properties).map((key) => `${name}.${key}`),
  );
  return [...operations, ...properties];
}

/** The flags that a command's help lists, as `-c, --config FILE`. */
export function flagsIn(help) {
  return Array.from(help.matchAll(/^ +((?:-\w, )?--[\w-]+(?: [A-Z][A-Z[\]:]+)?) {2}/gm), ([, flag]) => flag);
}
