import { expect, test } from "bun:test";
import { rawRequest } from "../../../support/tcp";
import { served } from "./served";

const STREAM = "/api/v1/streams/stream";

test("the client API refuses bad parameters and wrong methods", async () => {
  const daemon = served("", { tracks: 2 });
  const ports = ["", "0", "65536", "-1", "%2B5000", "5e3", "0x10", "5000.0", "5000%20", "70000", "65534"];
  const queries = [...ports.map((port) => `port=${port}`), "", "port=5000&client=rig", "port=5000&stream=other"];
  const ids = ["", "id=", "id=x", "id=0", "id=2147483648"];
  const replies = await Promise.all([
    ...queries.map((query) => daemon.post(`/start?${query}`)),
    ...ids.flatMap((query) => [daemon.post(`/alive?${query}`), daemon.post(`/stop?${query}`)]),
    ...["/info?stream=other", "/stream.sdp", "/stream.sdp?port=65535"].map((path) => daemon.get(path)),
  ]);
  for (const { status, body } of replies) expect(`${status} ${body}`).toStartWith("400 Incorrect request: ");
  const wrong = [await daemon.get("/start?port=5000"), await daemon.post("/version")];
  expect(wrong.map(({ status, headers }) => `${status} ${headers.get("allow")}`)).toEqual(["405 POST", "405 GET"]);
  expect(await daemon.get("/version/")).toMatchObject({ status: 200, body: "0.1" });
  expect(daemon.hub.status("operator").streams).toMatchObject([{ state: "idle", clients: 0 }]);
});

test("HEAD gets GET's headers, also on a path with a parameter, and a wrong method there gets 405", async () => {
  const { request } = served();
  const head = await request("HEAD", `${STREAM}/graph.dot`);
  expect([head.status, head.headers.get("content-type")]).toEqual([200, "text/vnd.graphviz; charset=utf-8"]);
  const wrong = await request("POST", `${STREAM}/controls/encoder.bitrate/`);
  expect([wrong.status, wrong.headers.get("allow"), wrong.body.error.code]).toEqual([405, "PUT", "method_not_allowed"]);
});

test.each(["/version", "/healthz", "/", "/api/v1/status", "/nothing", "/start"])(
  "the reply to %s is never cached or sniffed",
  async (path) => {
    expect((await served().get(path)).headers.toJSON()).toMatchObject({
      "cache-control": "no-store",
      "x-content-type-options": "nosniff",
    });
  },
);

test("a request with no Host is told so", async () => {
  const { status, text } = await rawRequest(served().port, "GET /api/v1/status HTTP/1.0");
  expect([status, text]).toEqual([400, expect.stringContaining("send a Host header")]);
});

test.each([
  ["POST", "/dev/virtualcamera", "command"],
  ["PUT", `${STREAM}/controls/encoder.bitrate`, "value"],
])("%s %s refuses a body that is nested 50,000 deep", async (method, path, key) => {
  const { request, logged } = served();
  const body = `{"${key}":${"[".repeat(50_000)}${"]".repeat(50_000)}}`;
  expect([(await request(method, path, { body })).status, logged]).toEqual([400, []]);
});

test("a reply that breaks its schema is a 500 and is logged, so the OpenAPI document cannot drift", async () => {
  const { get, stream, logged } = served();
  stream.status = () => ({ name: "stream", state: "dancing" });
  expect([(await get("/api/v1/status")).status, logged]).toEqual([500, [expect.stringContaining("a request failed")]]);
});

test("the OpenAPI document has media types, references and no trace of the validator's own words", async () => {
  const { paths, components } = (await served().get("/api/v1/openapi.json")).body;
  expect(Object.keys(paths["/whep/{stream}"].post.requestBody.content)).toEqual(["application/sdp"]);
  expect(Object.keys(paths["/start"].post.responses.default.content)).toEqual(["text/plain"]);
  expect(components.schemas.Status.properties.streams.items).toEqual({ $ref: "#/components/schemas/Stream" });
  expect(JSON.stringify([paths, components])).not.toMatch(/"\$id"|"error":"/);
});
