import { expect, test } from "bun:test";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { ffmpeg } from "../support/players";
import { run, until } from "../support/processes";
import { receiver } from "../support/receiver";

async function watchedDaemon() {
  const daemon = await startDaemon({
    main: { pipeline: LIVE_H264, controls: "encoder.bitrate, encoder.speed-preset" },
    "stream.gone": { pipeline: "filesrc location=missing.h264 ! h264parse ! rtph264pay", on_demand: false },
  });
  const viewer = await receiver();
  const id = Number(await daemon.join(viewer.port));
  const player = ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]);
  await Promise.all([viewer.more(), player.decodes(), daemon.reaches("retrying", 1)]);
  await until(async () => (await daemon.sessions()).every(({ packets }) => packets > 0), "the counters");
  return { daemon, viewer, id, player };
}

/** Where `value` departs from a schema of the document, with a field that the schema lacks counted too. */
function departures(value, schema, document, path = "") {
  if (schema.$ref) return departures(value, document.components.schemas[schema.$ref.split("/").at(-1)], document, path);
  if (schema.anyOf) {
    const each = schema.anyOf.map((choice) => departures(value, choice, document, path));
    return each.some(({ length }) => length === 0) ? [] : each[0];
  }
  const type = value === null ? "null" : Array.isArray(value) ? "array" : typeof value;
  const fits = [schema.type].flat().some((one) => one === type || (one === "integer" && Number.isInteger(value)));
  if (!fits || (schema.enum ?? [schema.const ?? value]).includes(value) === false)
    return [`${path} is ${JSON.stringify(value)}`];
  if (type === "array") return value.flatMap((item) => departures(item, schema.items, document, `${path}[]`));
  if (!schema.required || value === null) return [];
  return [...new Set([...schema.required, ...Object.keys(value)])].flatMap((key) =>
    departures(value[key], schema.properties[key] ?? {}, document, `${path}.${key}`),
  );
}

test("promtool accepts the metrics, and they count what happens", async () => {
  const { daemon, id } = await watchedDaemon();
  const { body, headers } = await daemon.get("/metrics");
  expect(await run(["promtool", "check", "metrics"], { stdin: Buffer.from(body) })).toEqual({
    code: 0,
    stdout: "",
    stderr: "",
  });
  expect(headers.get("content-type")).toStartWith("text/plain; version=0.0.4");
  expect(body.split("\n")).toEqual(
    expect.arrayContaining([
      'ros3d_clients{stream="stream",protocol="udp"} 1',
      'ros3d_clients{stream="stream",protocol="rtsp-tcp"} 1',
      'ros3d_stream_state{stream="stream",state="playing"} 1',
      'ros3d_stream_state{stream="gone",state="playing"} 0',
    ]),
  );
  const sent = (text) => Number(text.match(/^ros3d_sent_packets_total{stream="stream"} (\d+)/m)[1]);
  expect(sent(body)).toBeGreaterThan(0);
  await daemon.post(`/stop?id=${id}`);
  expect(sent((await daemon.get("/metrics")).body)).toBeGreaterThanOrEqual(sent(body));
});

test("the sessions list every viewer, and deleting one drops that one alone", async () => {
  const { daemon, viewer, id, player } = await watchedDaemon();
  const sessions = await daemon.sessions();
  expect(sessions).toMatchObject([
    { id, stream: "stream", protocol: "udp", caller: "127.0.0.1", target: `127.0.0.1:${viewer.port}`, loss: null },
    { stream: "stream", protocol: "rtsp-tcp", caller: "127.0.0.1" },
  ]);
  expect(sessions[0].packets).toBeLessThanOrEqual(await viewer.more().then(() => viewer.packets.length));
  const drop = async (which) => (await daemon.admin("DELETE", `/api/v1/sessions/${which}`)).status;
  expect([await drop(id), await drop(id), await drop("x")]).toEqual([204, 404, 404]);
  await Promise.all([viewer.silence(), player.decodes()]);
  expect(await drop(sessions[1].id)).toBe(204);
  await player.exited;
  expect(await daemon.sessions()).toEqual([]);
});

test("every operation of the OpenAPI document is served, and answers as described", async () => {
  const { daemon, viewer, id } = await watchedDaemon();
  const document = (await daemon.get("/api/v1/openapi.json")).body;
  const examples = { stream: "stream", control: "encoder.bitrate", id, port: viewer.port };
  const bodies = { NewValue: { value: 900 }, CameraCommand: { command: "STATUS" } };
  const succeeded = [];
  for (const [template, operations] of Object.entries(document.paths)) {
    for (const [method, { parameters = [], requestBody, responses }] of Object.entries(operations)) {
      const query = parameters
        .filter((one) => one.in === "query" && one.required)
        .map(({ name }) => `${name}=${examples[name]}`);
      const url = `${daemon.url}${template.replace(/{(\w+)}/g, (_, name) => examples[name])}?${query.join("&")}`;
      const body = bodies[requestBody?.content["application/json"]?.schema.$ref.split("/").at(-1)];
      const response = await fetch(url, { method, body: JSON.stringify(body) });
      const type = response.headers.get("content-type")?.split(";")[0];
      const { content } = responses[response.status] ?? responses.default;
      expect([template, ...Object.keys(content ?? {})]).toEqual([template, ...(response.status === 204 ? [] : [type])]);
      if (type !== "application/json") await response.body?.cancel();
      else expect(departures(await response.json(), content[type].schema, document, template)).toEqual([]);
      if (response.ok) succeeded.push(template.split("/").at(-1));
    }
  }
  const named =
    "start alive stop version info stream.sdp status events sessions controls {control} keyframe snapshot.jpg graph.dot metrics virtualcamera";
  expect(succeeded).toEqual(expect.arrayContaining(named.split(" ")));
});
