import { expect, test } from "bun:test";
import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expectAll, OPERATING, VIEWING } from "../support/access";
import { framesDecode, mp4Plays, openPage, openTab, startBrowser } from "../support/browser";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { LIVE_MP4 } from "../support/live-mp4";
import { dropUdp, freePort, requireIsolation } from "../support/network";
import { ffmpeg, PIPELINES } from "../support/players";
import { must, ROOT, start, until } from "../support/processes";

const PUBLIC = "https://10.99.0.1/camera";
const SELF_SIGNED = { tls: { rejectUnauthorized: false } };

async function startNginx(cwd, site, url, wrapper = []) {
  const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  writeFileSync(
    join(cwd, "nginx.conf"),
    `daemon off; master_process off; user root; pid nginx.pid; error_log stderr; events {}
    http { access_log off; ${folders.join(" ")} ${site} }`,
  );
  const nginx = start([...wrapper, "nginx", "-p", cwd, "-e", "stderr", "-c", join(cwd, "nginx.conf")]);
  await until(
    () => fetch(`${url}/version`, SELF_SIGNED).catch(() => false),
    () => `nginx: ${nginx.stderr}`,
  );
}

/** A daemon behind nginx with the documented file, which names its ports. */
async function proxied(api = {}) {
  requireIsolation();
  const daemon = await startDaemon({ main: { pipeline: PIPELINES["audio with video"] }, api: { port: 9918, ...api } });
  const cwd = temporaryFolder();
  const certificate = "req -x509 -newkey rsa:2048 -nodes -subj /CN=camera -keyout camera.key -out camera.crt";
  await must(["openssl", ...certificate.split(" ")], { cwd });
  await startNginx(cwd, `include ${join(ROOT, "docs/examples/nginx.conf")};`, PUBLIC);
  return daemon;
}

const open = async (query) => openPage(await startBrowser(), PUBLIC + query, { ignoreHTTPSErrors: true });

test("with UDP dropped, the page plays and operates through nginx, over HTTPS and under a prefix", async () => {
  await dropUdp();
  const daemon = await proxied({ view_token: "for-viewers", admin_token: "for-admins" });
  const page = await open("?token=for-admins");
  await mp4Plays(page, ({ audioBytes }) => audioBytes > 0);
  await openTab(page, "Device");
  await page.getByRole("cell", { name: "MP4" }).waitFor();
  await openTab(page, "Watch");
  await page.getByRole("spinbutton", { name: "encoder.bitrate" }).fill("777");
  await page.keyboard.press("Enter");
  const bitrate = async () => (await daemon.admin("GET", "/api/v1/streams/stream/controls")).body.controls[0].value;
  await until(async () => (await bitrate()) === 777, "the control");
  await until(() => daemon.stderr.includes("left (it asked to stop)"), "the end of the WebRTC session");
  expect(await page.locator("code").allTextContents()).toContain(`${PUBLIC}${LIVE_MP4}?token=TOKEN`);
  expect(page.errors).toEqual([]);
});

test("WebRTC, an embed page and ffmpeg work through it, and nobody passes for the device itself", async () => {
  await proxied();
  const page = await open("/?stream=stream&embed=1");
  const answer = await page.waitForResponse(/whep\/stream/);
  expect(answer.headers().location).toMatch(/^(https:\/\/10\.99\.0\.1)?\/camera\/whep\/stream\/\w+$/);
  await framesDecode(page);
  expect(page.errors).toEqual([]);

  const player = ffmpeg(["-protocol_whitelist", "https,tls,tcp", "-tls_verify", "0", "-i", PUBLIC + LIVE_MP4]);
  await player.decodes();
  await player.decodes(20, "audio");
  const sessions = await fetch(`${PUBLIC}/api/v1/sessions`, { ...SELF_SIGNED, headers: { Host: "localhost" } });
  expect(sessions.status).toBe(403);
});

const as = (uid) => ["setpriv", `--reuid=${uid}`, `--regid=${uid}`, "--clear-groups"];
/** Only the real root has other users to become. */
const hasOtherUsers = Bun.spawnSync([...as(33), "true"]).success;
const PROXY_USERS = [
  ["the daemon's own user", [], "admitted"],
  ...(hasOtherUsers
    ? [
        ["www-data", as(33), 403],
        ["nobody", as(65_534), 403],
        ["someone who logs in", as(1000), "admitted"],
      ]
    : []),
];

test.each(PROXY_USERS)(
  "with no token, the plainest proxy_pass operates only if trusted: %s",
  async (_, wrapper, verdict) => {
    const daemon = await startDaemon();
    const cwd = temporaryFolder();
    chmodSync(cwd, 0o777);
    const port = freePort();
    const url = `http://10.99.0.1:${port}`;
    await startNginx(cwd, `server { listen ${port}; location / { proxy_pass ${daemon.url}; } }`, url, wrapper);
    await expectAll(
      VIEWING.filter(([, path]) => !path.includes("events")),
      "admitted",
      url,
    );
    await expectAll([["GET", "/api/v1/recordings"], ...OPERATING], verdict, url);
  },
);
