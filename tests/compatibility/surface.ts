/** What a program can see of the daemon, in the form in which a release's fixtures hold it. */
import { join } from "node:path";
import { makeCertificate } from "../support/certificates";
import { temporaryFolder } from "../support/cleanup";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { freePort } from "../support/network";
import { BINARY, must, start, until } from "../support/processes";
import { receiver } from "../support/receiver";
import { offer } from "../support/whep";

const HEADERS = [
  "allow",
  "location",
  "rtcp-ports",
  "www-authenticate",
  "access-control-allow-origin",
  "accept-post",
  "accept-ranges",
  "capture-time",
  "content-range",
  "etag",
  "session-id",
];
const DAY_MS = 86_400_000;
const PLAIN_CONFIG = {
  main: { pipeline: LIVE_H264, controls: "encoder.bitrate, videotestsrc0.pattern" },
  api: { admin_token: "steer-77b2e0", allow_origins: "https://console.example" },
};

/** Replaces each `$NAME` that `values` has. */
const fill = (text, values) => text.replace(/\$([A-Z_]+)/g, (whole, name) => values[name] ?? whole);

/** A JSON value with each leaf replaced by its type. A list is described by its first item. */
export function shapeOf(value) {
  if (Array.isArray(value)) return value.slice(0, 1).map(shapeOf);
  if (value === null || typeof value !== "object") return value === null ? "null" : typeof value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, shapeOf(item)]));
}

/**
 * A daemon with the sections of a release's daemon.json, once each feature has something to report. The certificate is
 * about to expire and nothing listens on a `$FREE_PORT`, so the lists of warnings are never empty.
 */
async function startWithFeatures(template) {
  const { certificate, key } = await makeCertificate({ dates: [Date.now() - 100 * DAY_MS, Date.now() + DAY_MS] });
  const values = { CERTIFICATE: certificate, KEY: key, FOLDER: temporaryFolder(), RECEIVER: (await receiver()).port };
  const daemon = await startDaemon(JSON.parse(fill(template.replaceAll("$FREE_PORT", freePort), values)));
  await daemon.join((await receiver()).port, "&rendition=low");
  await until(
    async () => {
      const { stereo, streams } = (await daemon.admin("GET", "/api/v1/status")).body;
      const [{ pushes, renditions }] = streams;
      return stereo.skew_ms !== null && pushes[0].error !== null && renditions[0].state === "playing";
    },
    () => `the skew, the push's error and the rendition: ${daemon.stderr}`,
    30_000,
  );
  return daemon;
}

/**
 * A daemon with a viewer, configured by the daemon.json in a release's `folder` if there is one. `exchange` sends a
 * request of a fixture, and describes the reply.
 */
export async function watchedDaemon(folder) {
  const config = Bun.file(join(folder, "daemon.json"));
  const daemon = await ((await config.exists()) ? startWithFeatures(await config.text()) : startDaemon(PLAIN_CONFIG));
  const viewer = await receiver();
  const values = { ID: await daemon.join(viewer.port), PORT: viewer.port, OFFER: offer() };
  await until(async () => (await daemon.sessions()).every(({ packets }) => packets > 0), "the counters");

  async function exchange({ request, send, headers = {}, admin, exact }) {
    const [method, path] = fill(request, values).split(" ");
    const sent = Object.entries(headers).map(([name, value]) => [name, fill(value, values)]);
    const response = await fetch(daemon.url + path, {
      method,
      body: send && fill(send, values),
      headers: { ...Object.fromEntries(sent), ...(admin && { Authorization: "Bearer steer-77b2e0" }) },
    });
    values.LOCATION = response.headers.get("location") ?? values.LOCATION;
    values.ETAG = response.headers.get("etag") ?? values.ETAG;
    const type = response.headers.get("content-type")?.split(";")[0] ?? null;
    const reply = { status: response.status, type, has: HEADERS.filter((name) => response.headers.has(name)) };
    const isExact = exact || !response.ok;
    if (method !== "HEAD" && type === "application/json" && !path.includes("openapi")) {
      const body = await response.json();
      values.FILE = body.files?.[0]?.url ?? values.FILE;
      return { ...reply, body: isExact ? body : shapeOf(body) };
    }
    if (isExact) return { ...reply, body: await response.text() };
    await response.body?.cancel();
    return reply;
  }
  return { daemon, exchange };
}

/** Which of the `released` metrics get no sample. Some need a viewer that sends reports, or a look at the disk. */
export async function missingMetrics(daemon, released) {
  start([BINARY, "play", daemon.url, "--sink", "fakesink"]);
  await daemon.admin("GET", "/api/v1/recordings");
  const deadline = performance.now() + 15_000;
  for (;;) {
    const sampled = metricsIn((await daemon.get("/metrics")).body);
    const missing = released.filter((metric) => !sampled.includes(metric));
    if (missing.length === 0 || performance.now() > deadline) return missing;
    await Bun.sleep(200);
  }
}

/** The shape of what a command prints as JSON. `$CONFIG` is the daemon's config file. */
export async function outputOf(command, daemon) {
  return shapeOf(JSON.parse(await must([BINARY, ...fill(command, { CONFIG: daemon.file }).split(" ")])));
}

/** Each metric as `TYPE name{label,…}`. */
export function metricsIn(text) {
  return Array.from(text.matchAll(/^# TYPE (\w+) (\w+)\n\1(?:\{(.*)\})? /gm), ([, name, type, labels = ""]) => {
    return `${type} ${name}{${labels.replace(/="[^"]*"/g, "")}}`;
  });
}

/** The properties of a schema at any depth, as `NAME.key.key`, and the values of its enums, as `NAME.key = value`. */
function namesInSchema(name, schema, schemas) {
  if (schema.$ref) return namesInSchema(name, schemas[schema.$ref.split("/").at(-1)], schemas);
  const choices = schema.enum ?? ("const" in schema ? [schema.const] : []);
  const parts = [schema.items, schema.anyOf, schema.oneOf, schema.allOf].flat().filter(Boolean);
  return [
    ...choices.map((choice) => `${name} = ${choice}`),
    ...parts.flatMap((part) => namesInSchema(name, part, schemas)),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, inner]) => [
      `${name}.${key}`,
      ...namesInSchema(`${name}.${key}`, inner, schemas),
    ]),
  ];
}

/** Each operation with its parameters and replies, and each named schema with its properties. */
export function namesInOpenApi({ paths, components: { schemas } }) {
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).flatMap(([method, { parameters = [], responses = {} }]) => [
      `${method} ${path}`,
      ...parameters.map((one) => `${method} ${path}: ${one.required ? "required" : "optional"} ${one.in} ${one.name}`),
      ...Object.keys(responses).map((status) => `${method} ${path}: answers ${status}`),
    ]),
  );
  return [...operations, ...Object.entries(schemas).flatMap(([name, schema]) => namesInSchema(name, schema, schemas))];
}

/** The flags that a command's help lists, as `-c, --config FILE`. */
export function flagsIn(help) {
  return Array.from(help.matchAll(/^ +((?:-\w, )?--[\w-]+(?: [A-Z][A-Z[\]:]+)?) {2}/gm), ([, flag]) => flag);
}
