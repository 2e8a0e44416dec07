import { expect, test } from "bun:test";
import { served } from "../../core/http/served";

const ORIGIN = "https://console.example";
const KEYS = `[api]\nview_token = look-4f9a1c\nallow_origins = ${ORIGIN}\n[webrtc]\nice_servers = turn:rig:pass@relay.example`;

test("a plain OPTIONS gives the ICE servers to a viewer alone, and HEAD the endpoint's type", async () => {
  const { request } = served(KEYS);
  const refused = await request("OPTIONS", "/whep/stream");
  expect([refused.status, refused.headers.get("link")]).toEqual([401, null]);
  const { status, headers } = await request("OPTIONS", "/whep/stream?token=look-4f9a1c");
  expect([status, headers.get("accept-post"), headers.get("link")]).toEqual([
    200,
    "application/sdp",
    expect.stringContaining("<turn:relay.example>"),
  ]);
  const head = await request("HEAD", "/whep/stream?token=look-4f9a1c");
  expect([head.status, head.headers.get("content-type")]).toEqual([200, "application/sdp"]);
  expect((await request("OPTIONS", "/whep/other?token=look-4f9a1c")).status).toBe(404);
});

test.each([
  ["/whep/stream", "POST"],
  ["/whep/stream/1234", "PATCH"],
])("a preflight of %s needs no token, and allows %s with If-Match", async (path, method) => {
  const { request } = served(KEYS);
  const ask = (Origin) => request("OPTIONS", path, { headers: { Origin, "Access-Control-Request-Method": method } });
  const { status, headers } = await ask(ORIGIN);
  expect([status, headers.get("link")]).toEqual([204, null]);
  expect(headers.toJSON()).toMatchObject({
    "access-control-allow-methods": expect.stringContaining(method),
    "access-control-allow-headers": expect.stringContaining("If-Match"),
    "access-control-expose-headers": expect.stringContaining("ETag"),
  });
  expect((await ask("https://other.example")).status).toBe(403);
});
