import { expect, test } from "bun:test";
import { framesDecode, openPage, startBrowser } from "../support/browser";
import { startDaemon } from "../support/daemon";
import { countingCamera, deviceProgram, listensForData, shownCounters } from "../support/data";
import { openFirefox } from "../support/firefox";
import { until } from "../support/processes";
import { startRecorder } from "../support/recording";
import { settled, shownNumber } from "../support/recordings-page";

const MARKUP = '<img src=x onerror="window.hacked=1"><b>bold</b>';
const TRANSPORTS = [
  ["WebRTC", {}],
  ["MP4", { webrtc: { enabled: false } }],
];

async function robot(sections = {}) {
  const program = await deviceProgram();
  const daemon = await startRecorder({
    "stream.left": await countingCamera(program),
    ...sections,
    data: { ...program.section, ...sections.data },
  });
  await listensForData(daemon);
  await daemon.reaches("playing");
  return { program, daemon, browser: await startBrowser() };
}

const overlayOf = (page) => page.locator(".overlay li").allTextContents();
const overlayHas = (page, pattern) =>
  until(async () => (await overlayOf(page)).some((row) => pattern.test(row)), `${pattern} in the overlay`, 30_000);
const says = (page, words) => page.locator(".driving", { hasText: words }).waitFor();

async function takeControl(page, label = "Take control") {
  await page.getByRole("button", { name: label }).click();
  await page.locator('.driving[data-state="driving"]').waitFor();
}

test.each(TRANSPORTS)(
  "over %s, a frame comes with the counter that is drawn in it, and text stays text",
  async (_, sections) => {
    const { program, daemon, browser } = await robot(sections);
    program.send("note", MARKUP);
    const page = await openPage(browser, `${daemon.url}/?data=counter`);
    await overlayHas(page, /^counter \d+$/);
    // Each frame is known to be older than the newest message, and still has to get its own.
    const timer = setInterval(() => program.send("ahead", Date.now() + 2000, Date.now() + 2000), 50);
    const shown = await shownCounters(page, 90);
    clearInterval(timer);
    // On a busy machine the element may have gone on to the next frame by the time that it is read.
    expect(shown.filter(({ drawn, counter }) => drawn === counter).length).toBeGreaterThan(shown.length / 2);
    const { capture_time, data } = await page.evaluate(
      () =>
        new Promise((resolve) =>
          document.querySelector("ros3d-player").addEventListener("frame", ({ detail }) => resolve(detail)),
        ),
    );
    expect(data.ahead).toBeLessThan(Date.parse(capture_time) + 2);

    await page.getByRole("checkbox", { name: "note" }).check();
    await overlayHas(page, /^note .* old$/);
    expect((await overlayOf(page))[1]).toStartWith(`note ${MARKUP} · `);
    expect([await page.locator(".overlay img").count(), page.errors]).toEqual([0, []]);
    await page.waitForURL(/data=counter%2Cnote/);
  },
);

test.each(TRANSPORTS)(
  "over %s, the arrow keys and a gamepad drive only while the page has control and the focus",
  async (name, sections) => {
    const { program, daemon, browser } = await robot(sections);
    const page = await openPage(browser, daemon.url);
    const sockets = [];
    page.on("websocket", (socket) => sockets.push(socket.url()));
    await page.locator(".badge.live").waitFor();
    await page.keyboard.press("ArrowUp");
    expect(program.heard).toEqual([]);
    await takeControl(page);
    const steers = (axes) => program.next(({ data }) => Bun.deepEquals(data.axes, axes), program.heard.length);
    await page.keyboard.down("ArrowUp");
    expect((await steers([0, -1])).picture_age_ms).toBeWithin(0, 5000);
    await page.keyboard.up("ArrowUp");
    await steers([0, 0]);
    await page.evaluate(() => {
      navigator.getGamepads = () => [null, { connected: true, axes: [0.25, 0, 0, 1], buttons: [{ value: 1 }] }];
    });
    expect((await steers([0.25, 0, 0, 1])).data.buttons).toEqual([1]);
    if (name === "WebRTC") expect(sockets.filter((url) => url.includes("/data"))).toEqual([]);

    await page.evaluate(() => dispatchEvent(new Event("blur")));
    await says(page, "lost the focus");
    expect(await page.getByRole("button", { name: "Take control" }).count()).toBe(1);
    await until(() => ["released", "lost"].includes(program.heard.at(-1).data), "the end of control");
    const count = program.heard.length;
    await page.keyboard.down("ArrowLeft");
    await Bun.sleep(500);
    expect([program.heard.length, page.errors]).toEqual([count, []]);
  },
);

test("another operator takes over, and a page that is closed is lost", async () => {
  const { program, daemon, browser } = await robot();
  const [first, second] = [await openPage(browser, daemon.url), await openPage(browser, daemon.url)];
  await takeControl(first);
  await takeControl(second, "Take over");
  await says(first, "Another operator has taken over");
  await second.close();
  await until(() => ["released", "lost"].includes(program.heard.at(-1).data), "the end of control");
  await first.getByRole("button", { name: "Take control" }).waitFor();
  expect(program.heard.at(-1).topic).toBe("control");
});

test("a viewer's page shows only what is public, and has no button to take control", async () => {
  const { program, daemon, browser } = await robot({ api: { admin_token: "admin" }, data: { public: "speed" } });
  for (const topic of ["speed", "secret"]) program.send(topic, 3);
  const page = await openPage(browser, `${daemon.url}/?data=speed,secret`);
  await overlayHas(page, /^speed 3/);
  expect([(await overlayOf(page))[1], await page.locator(".driving").count()]).toEqual(["secret no data", 0]);
});

test("a recording shows the data of the frame on the screen, in a take and in all the footage", async () => {
  const { program, daemon, browser } = await robot({ recording: { segment: 1 } });
  program.send("note", MARKUP);
  // The take then begins at a key frame that is later than that.
  await Bun.sleep(2500);
  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ files, data_files }) => files.length > 1 && data_files.length > 2);
  const { started, duration } = await daemon.stopRecording(id);
  const time = new Date(Date.parse(started) + 1000 * duration - 500).toISOString();
  for (const place of [`recording=${id}`, `time=${time}`]) {
    const page = await openPage(browser, `${daemon.url}/?tab=recordings&${place}`);
    for (const name of ["counter", "note"]) await page.getByRole("checkbox", { name }).check();
    for (const _ of [1, 2]) {
      await settled(page);
      await overlayHas(page, new RegExp(`^counter ${await shownNumber(page)}$`));
      await page.getByRole("button", { name: "+1 frame" }).click();
    }
    await overlayHas(page, /^note <img src=x onerror/);
    expect(page.errors).toEqual([]);
  }
});

test.each([
  ["without [data], after the video", {}, false, "data"],
  ["without [data], before the video", {}, true, "data"],
  ["of another name", { data: {} }, false, "chat"],
])("a data channel %s is closed, and the video plays", async (_, sections, isFirst, label) => {
  const daemon = await startDaemon(sections);
  const page = await openPage(await startBrowser(), `${daemon.url}/?tab=stereo`);
  const answer = await page.evaluate(
    async ([isFirst, label]) => {
      const peer = new RTCPeerConnection();
      window.channel = peer.createDataChannel(label);
      if (isFirst) await peer.setLocalDescription();
      peer.addTransceiver("video", { direction: "recvonly" });
      await peer.setLocalDescription();
      const init = { method: "POST", headers: { "Content-Type": "application/sdp" }, body: peer.localDescription.sdp };
      const sdp = await (await fetch("/whep/stream", init)).text();
      await peer.setRemoteDescription({ type: "answer", sdp });
      return sdp;
    },
    [isFirst, label],
  );
  expect(/^m=application 0 /m.test(answer)).toBe(!sections.data);
  await framesDecode(page);
  await until(() => page.evaluate(() => window.channel.readyState === "closed"), "the channel to close");
});

test("Firefox gets data and sends commands over its data channel", async () => {
  const program = await deviceProgram();
  const daemon = await startDaemon({ api: { admin_token: "admin" }, data: program.section });
  program.count("speed", 10, () => 3);
  // Firefox does WebRTC with no loopback address.
  const tab = await openFirefox(`http://10.99.0.1:${daemon.port}/?data=speed&token=admin`);
  const drives = () => {
    const player = document.querySelector("ros3d-player");
    const isShown = document.querySelector(".overlay")?.textContent === "speed 3";
    return isShown && Boolean(player.querySelector("video").srcObject) && player.send("drive", 1);
  };
  await until(() => tab.evaluate(drives), "data over WebRTC", 40_000);
  expect((await program.next(({ topic }) => topic === "drive")).picture_age_ms).toBeWithin(0, 10_000);
});
