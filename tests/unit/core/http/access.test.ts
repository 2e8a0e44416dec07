import { expect, test } from "bun:test";
import { ADMIN, bearer, expectAll, OPEN, OPERATING, STREAM, VIEW, VIEWING } from "../../../support/access";
import { served } from "./served";

test("every route that is not open refuses a caller with no token before it looks at the input", async () => {
  const daemon = served(`[api]\nview_token = ${VIEW}\nadmin_token = ${ADMIN}`);
  const { paths } = (await daemon.admin("GET", "/api/v1/openapi.json")).body;
  const unguarded = [];
  for (const [path, operations] of Object.entries(paths)) {
    for (const method of Object.keys(operations)) {
      const { status } = await daemon.request(method.toUpperCase(), path, { body: method === "get" ? undefined : "{" });
      if (status !== 401) unguarded.push(path);
    }
  }
  expect(unguarded.sort()).toEqual(["/api/v1/permissions", "/healthz", "/version"]);
  await expectAll(OPEN, "admitted", daemon.url);
});

test("an admin token alone leaves viewing open, and a view token alone lets nobody else operate", async () => {
  const daemon = served(`[api]\nadmin_token = ${ADMIN}`);
  await expectAll(VIEWING, "admitted", daemon.url);
  await expectAll(OPERATING, 401, daemon.url);
  daemon.reload(`[api]\nview_token = ${VIEW}`);
  await expectAll(VIEWING, 401, daemon.url, bearer(ADMIN));
  await expectAll(OPERATING, 403, daemon.url, { ...bearer(VIEW), Host: "camera.example" });
});

test("a token that a reload sets ends the event streams that were open without it", async () => {
  const daemon = served();
  const events = await fetch(`${daemon.url}/api/v1/events`);
  daemon.reload(`[api]\nview_token = ${VIEW}`);
  expect(await events.text()).toStartWith("data: ");
});

test("a page of another site can change nothing, unless its origin is listed", async () => {
  const listed = "https://console.example";
  const daemon = served(`[api]\nallow_origins = ${listed}`);
  const changing = [...VIEWING, ...OPERATING].filter(([method]) => method !== "GET");
  for (const Origin of ["https://other.example", "null", "http://127.0.0.1:1", `${listed}.other.example`]) {
    await expectAll(changing, 403, daemon.url, { Origin });
    const { status, headers } = await daemon.get("/api/v1/status", { headers: { Origin } });
    expect([status, headers.get("access-control-allow-origin")]).toEqual([200, null]);
  }
  for (const Origin of [daemon.url, listed]) await expectAll(changing, "admitted", daemon.url, { Origin });
  const asking = { Origin: listed, "Access-Control-Request-Method": "PUT" };
  const { headers } = await daemon.request("OPTIONS", `${STREAM}/controls/encoder.bitrate`, { headers: asking });
  expect(headers.toJSON()).toMatchObject({
    "access-control-allow-origin": listed,
    "access-control-allow-methods": "PUT",
    "access-control-allow-headers": expect.stringContaining("Authorization"),
  });
});

test("with no view token, a page cannot watch under a name that is not the device's", async () => {
  const daemon = served(`[api]\nadmin_token = ${ADMIN}\nallow_origins = https://console.example`);
  // The fake engine decodes no picture.
  const viewing = VIEWING.filter(([, path]) => !path.includes("snapshot"));
  const asPage = (host) => ({ Host: `${host}:9918`, Origin: `http://${host}:9918` });
  for (const host of ["evil.example", "rig.local.evil.example", "10.0.0.1.nip.example", "evil.com", "a.b.fritz.box"]) {
    await expectAll(VIEWING, 403, daemon.url, asPage(host));
    await expectAll(OPEN, "admitted", daemon.url, asPage(host));
  }
  const local = ["192.0.2.7", "[fd00::1]", "pi", "RIG.local.", "rig.home.arpa", "rig.lan", "rig.fritz.box"];
  for (const host of [...local, "rig.example.org", "a.rigs.example.org", "console.example"])
    await expectAll(viewing, "admitted", daemon.url, asPage(host));

  // A page names no origin when it reads from its own. The original daemon's clients never do.
  const Host = "rig7.company.example";
  const isOfClientApi = ([method, path]) => method !== "GET" || /^\/(info|stream\.sdp)/.test(path);
  await expectAll(VIEWING.filter(isOfClientApi), "admitted", daemon.url, { Host });
  const reading = viewing.filter((request) => !isOfClientApi(request));
  await expectAll(reading, 403, daemon.url, { Host });
  await expectAll(reading, "admitted", daemon.url, { Host, ...bearer(ADMIN) });
  daemon.reload(`[api]\nview_token = ${VIEW}`);
  await expectAll(viewing, "admitted", daemon.url, { ...asPage(Host), ...bearer(VIEW) });
});
