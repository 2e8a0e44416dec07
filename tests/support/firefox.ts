/** A stock Firefox, driven over WebDriver BiDi. Playwright drives only its own build. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest, temporaryFolder } from "./cleanup";
import { freePort, requireIsolation } from "./network";
import { start, until } from "./processes";
import { killFamily } from "./usage";

const REPLY_TIMEOUT_MS = 75_000;

/** It calls nothing outside, and gets no OpenH264, without which it offers no H.264. */
const PREFERENCES = {
  "app.normandy.enabled": false,
  "app.update.disabledForTesting": true,
  "browser.newtabpage.enabled": false,
  "browser.region.network.url": "",
  "browser.safebrowsing.downloads.enabled": false,
  "browser.safebrowsing.malware.enabled": false,
  "browser.safebrowsing.phishing.enabled": false,
  "datareporting.policy.dataSubmissionEnabled": false,
  "devtools.jsonview.enabled": false,
  "dom.ipc.processPrelaunch.enabled": false,
  "dom.push.connection.enabled": false,
  "extensions.update.enabled": false,
  "media.autoplay.default": 0,
  "media.gmp-gmpopenh264.enabled": false,
  "media.gmp-manager.updateEnabled": false,
  "media.peerconnection.ice.obfuscate_host_addresses": false,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "network.dns.disabled": true,
  "network.trr.mode": 5,
  "services.settings.server": "data:,#remote-settings-dummy/v1",
  "toolkit.telemetry.enabled": false,
};

/** Returns the function that sends a command, and resolves with its result. */
async function connect(url) {
  const socket = new WebSocket(url);
  afterTest(() => socket.close());
  const replies = new Map();
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    replies.set(message.id, message);
  };
  await until(() => socket.readyState === WebSocket.OPEN, "Firefox's socket");
  let lastId = 0;
  return async (method, params) => {
    const id = ++lastId;
    socket.send(JSON.stringify({ id, method, params }));
    const reply = await until(() => replies.get(id), `Firefox to answer ${method}`, REPLY_TIMEOUT_MS);
    replies.delete(id);
    if (reply.type === "error") throw new Error(`${method}: ${reply.message}`);
    return reply.result;
  };
}

/**
 * Opens `url` in a new Firefox, here or on `host`. The tab has `goto`, `click(x, y)`, and `evaluate` for values that JSON
 * holds.
 */
export async function openFirefox(url, { preferences, host } = {}) {
  requireIsolation();
  const executable = Bun.which("firefox-esr") ?? Bun.which("firefox");
  if (!executable) throw new Error("Firefox is not installed");
  const profile = temporaryFolder();
  const lines = Object.entries({ ...PREFERENCES, ...preferences }).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`,
  );
  writeFileSync(join(profile, "user.js"), lines.join(""));
  const port = freePort();
  const command = [executable, "--headless", "--no-remote", "--profile", profile, `--remote-debugging-port=${port}`];
  const firefox = start(host?.inside(command) ?? command, {
    env: { HOME: profile, MOZ_CRASHREPORTER_DISABLE: "1", MOZ_REMOTE_SETTINGS_DEVTOOLS: "1" },
  });
  if (host) {
    const [address, socket] = [`127.0.0.1:${port}`, join(profile, "bidi")];
    start(host.inside(["socat", `UNIX-LISTEN:${socket}`, `TCP:${address}`]));
    start(["socat", `TCP-LISTEN:${port},bind=127.0.0.1`, `UNIX:${socket}`]);
  }
  afterTest(() => killFamily(firefox.pid));
  await until(
    () => firefox.stderr.includes("WebDriver BiDi listening"),
    () => `Firefox: ${firefox.stderr}`,
    REPLY_TIMEOUT_MS,
  );
  const send = await connect(`ws://127.0.0.1:${port}/session`);
  await send("session.new", { capabilities: {} });
  const [{ context }] = (await send("browsingContext.getTree", {})).contexts;
  const tab = {
    goto: (address) => send("browsingContext.navigate", { context, url: address, wait: "complete" }),
    click(x, y) {
      const presses = ["pointerDown", "pointerUp"].map((type) => ({ type, button: 0 }));
      const mouse = { type: "pointer", id: "mouse", actions: [{ type: "pointerMove", x, y }, ...presses] };
      return send("input.performActions", { context, actions: [mouse] });
    },
    async evaluate(work, argument) {
      const expression = `(async () => JSON.stringify(await (${work})(${JSON.stringify(argument)}) ?? null))()`;
      const { result, exceptionDetails } = await send("script.evaluate", {
        expression,
        target: { context },
        awaitPromise: true,
      });
      if (exceptionDetails) throw new Error(exceptionDetails.text);
      return JSON.parse(result.value);
    },
  };
  await tab.goto(url);
  return tab;
}
