import { expect, test } from "bun:test";
import { ADMIN, basic, bearer, expectAll, OPEN, OPERATING, VIEW, VIEWING } from "../support/access";
import { openPage, startBrowser } from "../support/browser";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { watchMp4 } from "../support/live-mp4";
import { freePort, otherHost, shell } from "../support/network";
import { ffmpeg, rtspsrc } from "../support/players";
import { must } from "../support/processes";
import { receiver } from "../support/receiver";
import { rtspClient } from "../support/rtsp";
import { rawRequest } from "../support/tcp";
import { offer } from "../support/whep";

const TOKENS = { view_token: VIEW, admin_token: ADMIN };
async function askFrom(host, port, method, path, ...options) {
  const url = `http://${host.gateway}:${port}${path}`;
  const reply = await must(
    host.inside(["curl", "-s", "--noproxy", "*", "-w", "%{http_code}", "-X", method, ...options, url]),
  );
  return { status: Number(reply.slice(-3)), body: reply.slice(0, -3) };
}

test("with no token anyone views, and only a direct loopback caller operates", async () => {
  const { url, port } = await startDaemon();
  const lan = `http://10.99.0.1:${port}`;
  await expectAll([...OPEN, ...VIEWING], "admitted", lan);
  await expectAll(OPERATING, 403, lan);
  await expectAll(OPERATING, 403, lan, { Host: "localhost" });
  const proxied = [
    { Host: "camera.example" },
    { "X-Forwarded-For": "10.99.0.2" },
    { Forwarded: "for=x" },
    { Via: "1.1 p" },
  ];
  for (const headers of proxied) await expectAll(OPERATING, 403, url, headers);
  for (const host of ["127.0.0.1", "localhost", "[::1]"])
    await expectAll(OPERATING, "admitted", `http://${host}:${port}`);
});

test("with both tokens each request needs its own, also from loopback, and no log holds one", async () => {
  const daemon = await startDaemon({ api: TOKENS }, { args: ["-d"] });
  const { url } = daemon;
  await expectAll(OPEN, "admitted", url);
  await expectAll([...VIEWING, ...OPERATING], 401, url);
  await expectAll([...VIEWING, ...OPERATING], 401, url, bearer(`${VIEW}x`));
  await expectAll(VIEWING, "admitted", url, bearer(VIEW));
  await expectAll(OPERATING, 401, url, bearer(VIEW));
  await expectAll([...VIEWING, ...OPERATING], "admitted", `http://10.99.0.1:${daemon.port}`, bearer(ADMIN));
  expect((await daemon.get("/api/v1/sessions", { headers: { Authorization: basic(ADMIN) } })).status).toBe(200);
  expect((await daemon.get(`/api/v1/sessions?token=${ADMIN}`)).status).toBe(200);
  expect((await daemon.get(`/info?stream=${ADMIN}&token=${VIEW}`)).status).toBe(400);
  expect(daemon.stderr).toContain("refused");
  for (const token of [VIEW, ADMIN]) expect(daemon.stderr).not.toContain(token);
});

test("RTSP takes either token as the password or in the URL", async () => {
  const daemon = await startDaemon({ api: TOKENS }, { args: ["-d"] });
  const { rtspUrl, rtspPort } = daemon;
  for (const method of ["DESCRIBE", "SETUP", "PLAY"]) {
    for (const login of [[], [`Authorization: ${basic("wrong")}`]]) {
      const { status, text } = await rawRequest(rtspPort, `${method} ${rtspUrl} RTSP/1.0`, "CSeq: 1", ...login);
      expect([method, status]).toEqual([method, 401]);
      expect(text).toContain("WWW-Authenticate: Basic");
    }
  }
  const urls = [rtspUrl.replace("//", `//me:${VIEW}@`), `${rtspUrl}?token=${ADMIN}`];
  await Promise.all(urls.flatMap((url) => [ffmpeg(["-i", url]).decodes(), rtspsrc(url, "tcp").decodes()]));
  for (const token of [VIEW, ADMIN]) expect(daemon.stderr).not.toContain(token);
});

test("RTSP sends to its caller, whatever destination it is given", async () => {
  const daemon = await startDaemon();
  const host = await otherHost();
  const port = freePort();
  const transport = `Transport: RTP/AVP;unicast;destination=${host.address};client_port=${port}-${port + 1}`;
  await rawRequest(daemon.rtspPort, `SETUP ${daemon.rtspUrl} RTSP/1.0`, "CSeq: 1", transport);
  expect(await daemon.sessions()).toMatchObject([{ target: `127.0.0.1:${port}` }]);
});

test("client= names the caller or a nearby unicast address, until allow_targets says otherwise", async () => {
  const host = await otherHost();
  const neighbour = await otherHost();
  // The neighbour has a public address on our link, one behind it, and a private one behind it.
  const attached = "198.51.100.2";
  const distant = "203.0.113.2";
  const routed = "192.168.77.2";
  await neighbour.shell(
    `ip address add ${attached}/24 dev eth0; ip address add ${distant} dev lo; ip address add ${routed} dev lo`,
  );
  await shell(`ip address add 198.51.100.1/24 dev ${neighbour.link}
    for to in ${distant} ${routed}; do ip route add $to via ${neighbour.address}; done`);
  const daemon = await startDaemon();
  const allowedOf = async (clients) => {
    const ask = (client) => askFrom(host, daemon.port, "POST", `/start?port=${freePort()}&client=${client}`);
    const replies = await Promise.all(clients.map(ask));
    for (const { status, body } of replies)
      if (status !== 200) expect(`${status} ${body}`).toStartWith("400 Incorrect request: ");
    return clients.filter((_, index) => replies[index].status === 200);
  };
  const nearby = [host.address, neighbour.address, attached, routed];
  const others = [
    distant,
    `::ffff:${distant}`,
    "127.0.0.1",
    "::1",
    "::ffff:127.0.0.1",
    "127.1",
    "localhost",
    "0.0.0.0",
  ];
  const groups = ["198.51.100.255", "255.255.255.255", "239.255.0.1", "ff02::1"];
  expect(await allowedOf([...nearby, ...others, ...groups])).toEqual(nearby);

  const local = await receiver({ hostname: "127.0.0.2" });
  await daemon.join(local.port, "&client=127.0.0.2");
  await local.more();
  await daemon.reload({ api: { allow_targets: "203.0.113.0/24" } });
  expect(await allowedOf([...nearby, distant])).toEqual([host.address, distant]);
});

test.each(["native", "gst-launch"])(
  "with the %s engine a viewer learns no password, id or address of another",
  async (engine) => {
    const secret = "hunter2-9c1e";
    const failing = `rtspsrc location=rtsp://admin:${secret}@127.0.0.1:${freePort()}/x ! rtph264depay ! rtph264pay name=stream`;
    const daemon = await startDaemon(
      {
        main: { engine, pipeline: LIVE_H264 },
        "stream.remote": { pipeline: failing, on_demand: false },
      },
      { args: ["-d"] },
    );
    const host = await otherHost();
    const { body: id } = await askFrom(host, daemon.port, "POST", "/start?port=5000");
    await daemon.reaches("playing");
    await daemon.reaches("retrying", 1);
    const replies = await Promise.all([
      ...["/api/v1/status", "/metrics", "/healthz", "/info", "/info?stream=remote"].map((path) => daemon.get(path)),
      daemon.post(`/start?port=${freePort()}&stream=remote`),
    ]);
    const seen = JSON.stringify(replies.map(({ body }) => body));
    expect(seen).toContain("rtsp://admin:***@");
    for (const hidden of [secret, id, host.address]) expect(seen).not.toContain(hidden);
    expect(daemon.stderr).not.toContain(secret);
  },
);

test("a viewer of any protocol is ended when its token is changed, and one with the other token stays", async () => {
  const daemon = await startDaemon({ api: TOKENS });
  for (const token of [VIEW, ADMIN]) {
    await daemon.join((await receiver()).port, `&token=${token}`);
    await watchMp4(daemon, `?token=${token}`);
    for (const port of [undefined, (await receiver()).port]) {
      const player = await rtspClient(daemon);
      await player.request("OPTIONS", `${daemon.rtspUrl}?token=${token}`);
      await player.play(port);
    }
    await daemon.post("/whep/stream", {
      body: offer(),
      headers: { "Content-Type": "application/sdp", ...bearer(token) },
    });
  }
  const before = await daemon.sessions();
  expect(before.map(({ protocol }) => protocol).slice(5)).toEqual(["udp", "mp4", "rtsp-tcp", "rtsp-udp", "webrtc"]);
  await daemon.reload({ api: { ...TOKENS, view_token: "another-token" } });
  expect((await daemon.sessions()).map(({ id }) => id)).toEqual(before.slice(5).map(({ id }) => id));
});

test("a view token that a reload sets ends those who watched with none", async () => {
  const daemon = await startDaemon();
  const viewer = await receiver();
  await daemon.join(viewer.port);
  await daemon.reload({});
  await viewer.more();
  await daemon.reload({ api: { view_token: VIEW } });
  await viewer.silence();
  expect(await daemon.sessions()).toEqual([]);
});

test("in a browser, a name that is pointed at the device shows nothing until the config lists it", async () => {
  const daemon = await startDaemon();
  const origin = `http://evil.example:${daemon.port}`;
  const browser = await startBrowser({}, ["--host-resolver-rules=MAP evil.example 10.99.0.1"]);
  const page = await openPage(browser, origin);
  await page.getByText(`add ${origin} to [api] allow_origins`).waitFor();
  const attempts = () =>
    page.evaluate(async () => {
      const paths = ["/api/v1/status", "/api/v1/streams/stream/snapshot.jpg", "/api/v1/streams/stream/live.mp4"];
      const socket = new WebSocket(`ws://${location.host}${paths[2]}`);
      const opened = new Promise((resolve) => Object.assign(socket, { onopen: resolve, onerror: resolve }));
      const replies = await Promise.all([
        ...paths.map((path) => fetch(path)),
        fetch("/start?port=5000", { method: "POST" }),
      ]);
      return [...replies.map(({ status }) => status), (await opened).type];
    });
  expect(await attempts()).toEqual([403, 403, 403, 403, "error"]);
  await daemon.reload({ api: { allow_origins: origin } });
  expect(await attempts()).toEqual([200, 200, 200, 200, "open"]);
});
