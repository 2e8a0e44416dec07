import { expect, test } from "bun:test";
import { createHash, X509Certificate } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { framesDecode, openPage, startBrowser } from "../support/browser";
import { copyCertificate, makeCertificate } from "../support/certificates";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { dropUdp, freePort, otherHost } from "../support/network";
import { printed } from "../support/output";
import { decoded, ffmpeg, gstreamer } from "../support/players";
import { BINARY, must, run, start, until } from "../support/processes";
import { countingSink } from "../support/sink";

const DAY_MS = 86_400_000;
const EXPIRED = { dates: [Date.now() - 9 * DAY_MS, Date.now() - DAY_MS] };
const TOKENS = { view_token: "look-4f9a1c", admin_token: "rule-77b2e0" };

async function startSecure(files, { tls: keys = {}, ...sections } = {}, options = {}) {
  const tls = { ...files, port: freePort(), rtsp_port: freePort(), ...keys };
  const daemon = await startDaemon({ ...sections, tls }, options);
  return Object.assign(daemon, {
    tls,
    https: `https://localhost:${tls.port}`,
    rtsps: `rtsps://localhost:${tls.rtsp_port}/stream`,
    status: async () => (await daemon.admin("GET", "/api/v1/status")).body,
  });
}

/** Whether both ports show a certificate that this file vouches for. */
async function shows({ tls }, { certificate }) {
  const verify = (port) =>
    run(["openssl", "s_client", "-connect", `127.0.0.1:${port}`, "-CAfile", certificate, "-verify_return_error"]);
  return (await Promise.all([tls.port, tls.rtsp_port].map(verify))).every(({ code }) => code === 0);
}

test("curl, ffmpeg and rtspsrc watch with a token, and go on through a renewal and bad files", async () => {
  const [first, second, files] = await Promise.all([1, 2, 3].map(() => makeCertificate()));
  copyCertificate(first, files);
  const daemon = await startSecure(files, { api: TOKENS });
  const curl = (...args) => must(["curl", "-sS", "--cacert", first.certificate, ...args]);
  expect(await curl(`${daemon.https}/api/v1/status`)).toContain("unauthorized");
  const command = ["-u", `:${TOKENS.admin_token}`, "-d", '{"command":"START_STREAM"}'];
  expect(JSON.parse(await curl(...command, `${daemon.https}/dev/virtualcamera`)).stream_url).toBe(daemon.rtsps);

  const url = daemon.rtsps.replace("//", `//viewer:${TOKENS.view_token}@`);
  const overTls = (input) => ffmpeg(["-protocol_whitelist", "https,tls,tcp", "-i", input]);
  const viewers = [
    overTls(url),
    overTls(`${daemon.https}/api/v1/streams/stream/live.mp4?token=${TOKENS.view_token}`),
    gstreamer(`rtspsrc location=${url} tls-validation-flags=0 latency=50 ! ${decoded("video")}`.split(" ")),
  ];
  const allDecode = () => Promise.all(viewers.map((viewer) => viewer.decodes()));
  await allDecode();
  // A round trip is known only where the connection's descriptor was found.
  const sessions = await until(async () => {
    const all = await daemon.sessions();
    return all.every(({ round_trip_ms }) => round_trip_ms !== null) && all;
  }, "the round trips");
  expect(sessions.map(({ protocol }) => protocol).sort()).toEqual(["mp4", "rtsp-tcp", "rtsp-tcp"]);

  copyCertificate(second, files);
  daemon.kill("SIGHUP");
  await printed(daemon, "HTTPS on port", 2);
  expect([await shows(daemon, first), await shows(daemon, second)]).toEqual([false, true]);
  const expired = await makeCertificate(EXPIRED);
  for (const [spoil, cause] of [
    [() => writeFileSync(files.certificate, "half a file"), 'has no "BEGIN CERTIFICATE"'],
    [() => copyCertificate({ ...first, key: second.key }, files), "does not belong"],
    [() => copyCertificate(expired, files), "expired at"],
  ]) {
    spoil();
    daemon.kill("SIGHUP");
    await printed(daemon, cause);
    expect((await daemon.status()).warnings).toEqual([expect.stringMatching(`^the old certificate stays: .*${cause}`)]);
    expect(await shows(daemon, second)).toBe(true);
    expect(await run([BINARY, "check", "-c", daemon.file, "-s", "x"])).toMatchObject({
      stdout: expect.stringMatching(`error: .tls.: .*${cause}`),
    });
  }
  copyCertificate(second, files);
  daemon.kill("SIGHUP");
  await until(async () => (await daemon.status()).warnings.length === 0, "the warning to end");
  await allDecode();
  expect((await daemon.sessions()).map(({ id }) => id)).toEqual(sessions.map(({ id }) => id));
  daemon.kill("SIGTERM");
  expect(await daemon.exited).toBe(0);
}, 90_000);

test("with only, another machine gets no plain port, and the commands work there with a CA file", async () => {
  const host = await otherHost();
  const files = await makeCertificate({ address: host.gateway });
  const daemon = await startSecure(files, { api: TOKENS, tls: { only: true } });
  for (const port of [daemon.port, daemon.rtspPort]) {
    expect((await run(host.inside(["curl", "-sS", `http://${host.gateway}:${port}`]))).code).toBe(7);
  }
  expect(await must([BINARY, "status", "-c", daemon.file])).toContain(`HTTPS on port ${daemon.tls.port}`);

  const url = `https://${host.gateway}:${daemon.tls.port}`;
  const env = { ROS3D_TOKEN: TOKENS.admin_token, TMPDIR: temporaryFolder() };
  const there = (...args) => run(host.inside([BINARY, ...args]), { env });
  const ca = ["--ca", files.certificate];
  expect((await there("status", url, ...ca)).stdout).toMatch(/RTSP on port \d+ of loopback alone.*RTSPS on port/s);
  for (const [args, cause] of [
    [[url], "not trusted; give that certificate"],
    [[url, "--ca", (await makeCertificate()).certificate], "not trusted"],
    [[url, "--ca", files.key], 'has no "BEGIN CERTIFICATE"'],
    [[url.replace("https://", ""), ...ca], "--ca is for TLS"],
    [[url.replace("https", "http")], "start with https://"],
  ]) {
    expect(await there("status", ...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(cause) });
  }
  const byOtherName = await run([BINARY, "status", `https://127.0.0.1:${daemon.tls.port}`, ...ca]);
  expect(byOtherName.stderr).toContain("is not for 127.0.0.1");

  const picture = join(env.TMPDIR, "a.jpg");
  await there("snapshot", picture, "--host", url, ...ca);
  expect(readFileSync(picture).readUInt16BE()).toBe(0xffd8);
  const [played, shown] = [countingSink(), countingSink()];
  start(host.inside([BINARY, "play", url, ...ca, "--sink", played.text]), { env });
  const endpoint = start(host.inside([BINARY, "endpoint", "--camera", url, "--sink", shown.text]), {
    env: { ...env, ROS3D_CA: files.certificate },
  });
  await printed(endpoint, "listening on");
  expect(await there("ctl", "auto")).toMatchObject({ code: 0 });
  await printed(endpoint, `playing rtsps://${host.gateway}:${daemon.tls.rtsp_port}/***`);
  await Promise.all([played.decodes(), shown.decodes()]);
}, 90_000);

test("Chromium plays the page by WebRTC, and with UDP blocked, over a secure WebSocket", async () => {
  const files = await makeCertificate();
  const daemon = await startSecure(files, { main: { push: "rtmp://127.0.0.1:9/live/key" } });
  const { publicKey } = new X509Certificate(readFileSync(files.certificate));
  const pin = createHash("sha256")
    .update(publicKey.export({ type: "spki", format: "der" }))
    .digest("base64");
  const browser = await startBrowser({}, [`--ignore-certificate-errors-spki-list=${pin}`]);
  const page = await openPage(browser, daemon.https);
  await framesDecode(page);
  expect(page.errors).toEqual([]);
  await page.getByText("Device", { exact: true }).first().click();
  await page.getByText("Push of main to rtmp://127.0.0.1:9/live/***").waitFor();
  await page.getByText("Watch in a player").click();
  await page.getByText(daemon.rtsps).first().waitFor();
  await page.close();

  await dropUdp();
  const blocked = await openPage(browser, daemon.https);
  await blocked.waitForFunction(() => document.querySelector("video")?.getVideoPlaybackQuality().totalVideoFrames > 20);
  expect((await daemon.sessions()).map(({ protocol }) => protocol)).toContain("mp4");
}, 90_000);

test("a bad file stops the start, an expired one warns, and a reload turns TLS off and on", async () => {
  const files = await makeCertificate(EXPIRED);
  await expect(startSecure({ ...files, key: "gone.key" })).rejects.toThrow(/exited with 1: .*gone.key: no such file/);
  const daemon = await startSecure(files);
  expect((await daemon.status()).warnings).toEqual([expect.stringContaining("expired at")]);

  const { port, rtsp_port } = daemon.tls;
  await daemon.reload({ tls: { port, rtsp_port } });
  await until(async () => (await daemon.status()).tls === null, "TLS to end");
  expect((await run(["curl", "-k", daemon.https])).code).toBe(7);
  const fresh = await makeCertificate();
  await daemon.reload({ tls: { ...fresh, port, rtsp_port } });
  await until(() => shows(daemon, fresh), "the new certificate");
  expect(await daemon.status()).toMatchObject({ warnings: [], tls: { port, rtsp_port, only: false } });
});

test("handshakes that never come are shed, and viewers from before a renewal are not", async () => {
  const files = await makeCertificate();
  const daemon = await startSecure(files, {}, { wrap: (command) => ["prlimit", "--nofile=256", ...command] });
  const inputs = [daemon.rtsps, `${daemon.https}/api/v1/streams/stream/live.mp4`];
  const viewers = inputs.map((input) => ffmpeg(["-protocol_whitelist", "https,tls,tcp", "-i", input]));
  await Promise.all(viewers.map((viewer) => viewer.decodes()));
  const events = start(["curl", "-skN", `${daemon.https}/api/v1/events`]);
  await printed(events, "data:");
  copyCertificate(await makeCertificate(), files);
  daemon.kill("SIGHUP");
  await printed(daemon, "HTTPS on port", 2);
  await Bun.sleep(300);
  const idle = [];
  for (let count = 0; count < 400; count++) {
    const port = count % 2 ? daemon.tls.port : daemon.tls.rtsp_port;
    idle.push(await Bun.connect({ hostname: "127.0.0.1", port, socket: { data() {} } }));
  }
  await printed(daemon, "closing idle connections");
  await until(() => shows(daemon, files), "a new client to be served");
  await Promise.all(viewers.map((viewer) => viewer.decodes(40)));
  expect(events.child.exitCode).toBeNull();
  for (const socket of idle) socket.terminate();
}, 60_000);
