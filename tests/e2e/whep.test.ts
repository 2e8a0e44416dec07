import { expect, test } from "bun:test";
import { readFileSync, renameSync } from "node:fs";
import { framesDecode, inbound, openPage, startBrowser } from "../support/browser";
import { temporaryFolder } from "../support/cleanup";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { dropFrom, freePort } from "../support/network";
import { filePipeline, NOISE, PIPELINES } from "../support/players";
import { childrenOf, until } from "../support/processes";
import { receiver } from "../support/receiver";
import { killFamily } from "../support/usage";
import { offer, postOffer } from "../support/whep";
import { streamsOf } from "../support/whep-viewer";

test("an offer gets an answer on one port and a session, which counts against the limit until DELETE", async () => {
  const port = freePort();
  const daemon = await startDaemon({ main: { max_clients: 2 }, webrtc: { port } });
  const hasAddon = (pid) => readFileSync(`/proc/${pid}/maps`, "utf8").includes(".node");
  expect(daemon.webrtcProcess()).toBeUndefined();
  const first = await postOffer(daemon);
  const second = await postOffer(daemon);
  expect([hasAddon(daemon.pid), hasAddon(daemon.webrtcProcess())]).toEqual([false, true]);
  for (const { status, body, headers } of [first, second]) {
    expect([status, headers.get("content-type"), headers.get("link")]).toEqual([201, "application/sdp", null]);
    expect(new Set(body.match(/\d+ typ \w+/g))).toEqual(new Set([`${port} typ host`]));
    expect(body).toContain(`127.0.0.1 ${port} typ host`);
    expect(body).toMatch(/^m=video .* 102\r$/m);
    expect(body).toContain("a=rtcp-fb:102 nack pli");
  }
  expect((await postOffer(daemon)).status).toBe(503);
  expect((await daemon.request("DELETE", first.headers.get("location"))).status).toBe(200);
  expect((await daemon.request("DELETE", first.headers.get("location"))).status).toBe(404);
  expect(await daemon.sessions()).toMatchObject([{ protocol: "webrtc" }]);
});

test("nothing is sent to a candidate that the offer names, and a relay is left to the viewer", async () => {
  const relay = await receiver();
  const daemon = await startDaemon({ webrtc: { ice_servers: `turn:rig:pass@127.0.0.1:${relay.port}` } });
  const named = await receiver({ hostname: "10.99.0.1" });
  const { headers } = await postOffer(daemon, offer(`a=candidate:1 1 UDP 2130706431 10.99.0.1 ${named.port} typ host`));
  expect(headers.get("link")).toBe(
    `<turn:127.0.0.1:${relay.port}>; rel="ice-server"; username="rig"; credential="pass"; credential-type="password"`,
  );
  await named.silence(700);
  expect([named.packets, relay.packets]).toEqual([[], []]);
});

test("with transcode = off, what a browser cannot play is refused with the fix, and leaves no session", async () => {
  const pipelines = {
    h265: PIPELINES["H.265"],
    full: `videotestsrc is-live=true ! video/x-raw,format=Y444 ! ${X264.replace("ultrafast", "fast")} ! rtph264pay`,
    reordered: `${CAMERA} ! x264enc speed-preset=superfast b-adapt=false bframes=2 ! rtph264pay`,
    vp8: PIPELINES.VP8,
  };
  const daemon = await startDaemon(streamsOf(pipelines, { transcode: "off" }));
  const refusal = async (name, body = offer()) => {
    const reply = await postOffer(daemon, body, name);
    return `${reply.status} ${reply.body.error?.message}`;
  };
  expect(await refusal("h265")).toMatch(/^406 .*not H265.*x264enc/);
  expect(await refusal("full")).toMatch(/^406 .*4:4:4.*format=I420/);
  expect(await refusal("reordered")).toMatch(/^406 .*B-frames.*tune=zerolatency/);
  expect(await refusal("vp8")).toMatch(/^406 .*does not offer VP8/);
  expect(await refusal("vp8", "hello")).toMatch(/^400 .*SDP offer/);
  expect(
    await refusal(
      "vp8",
      offer()
        .replace("H264", "VP8")
        .replace(/a=ice-ufrag.*\r\n/, ""),
    ),
  ).toMatch(/^400 /);
  expect(await daemon.sessions()).toEqual([]);
});

test("where WebRTC is off, cannot load or has no port, the refusal says so and the rest runs", async () => {
  const taken = await receiver({ hostname: "::" });
  const noexec = temporaryFolder();
  const mount = `mount -t tmpfs -o noexec none ${noexec} && exec "$@"`;
  const wrap = (command) => ["unshare", "--mount", "sh", "-c", mount, "sh", ...command];
  const cases = [
    [await startDaemon({ webrtc: { enabled: false } }), "[webrtc] enabled"],
    [await startDaemon({}, { env: { TMPDIR: noexec }, wrap }), "TMPDIR"],
    [await startDaemon({ webrtc: { port: taken.port } }), "[webrtc] port"],
  ];
  for (const [daemon, fix] of cases) {
    expect(await postOffer(daemon)).toMatchObject({
      status: 501,
      body: { error: { message: expect.stringContaining(fix) } },
    });
    const target = await receiver();
    await daemon.join(target.port);
    await target.more();
  }
});

test("lost packets are repaired, and the loss shows in the session", async () => {
  const daemon = await startDaemon({
    main: { pipeline: `${NOISE} ! ${X264} bitrate=2000 key-int-max=900 ! rtph264pay` },
  });
  const page = await openPage(await startBrowser(), daemon.url);
  await framesDecode(page);
  const [before] = await inbound(page);
  await dropFrom(daemon.port, "numgen inc mod 50 0");
  const [after] = await framesDecode(page, { frames: 90 });
  expect(after.nackCount).toBeGreaterThan(before.nackCount + 3);
  expect(after.framesDecoded - before.framesDecoded).toBeGreaterThan(
    30 * (after.keyFramesDecoded - before.keyFramesDecoded),
  );
  expect((await daemon.sessions())[0].jitter_ms).toBeNumber();
  expect(page.errors).toEqual([]);
});

test("a browser that has lost too much asks for a key frame, and gets sender reports", async () => {
  const daemon = await startDaemon({ main: { pipeline: `${NOISE} ! ${X264} key-int-max=9000 ! rtph264pay` } });
  const page = await openPage(await startBrowser(), daemon.url);
  const [before] = await framesDecode(page, { frames: 45 });
  const restore = await dropFrom(daemon.port, "");
  await until(async () => (await inbound(page))[0].pliCount > before.pliCount, "a PLI");
  await restore();
  const [after] = await framesDecode(page);
  expect(after.ssrc).toBe(before.ssrc);
  expect(after.keyFramesDecoded).toBeGreaterThan(before.keyFramesDecoded);
  // The browser has an entry for the sender only once it has had a report from it.
  expect(after.remoteId).toBeString();
});

test("a late browser gets the picture of a High profile file long before its next key frame", async () => {
  const options = ["-preset", "superfast", "-bf", "0"];
  const daemon = await startDaemon({ main: { pipeline: await filePipeline({ seconds: 40, gop: 1200, options }) } });
  const browser = await startBrowser();
  const early = await receiver();
  await daemon.join(early.port);
  await early.moreFrames(60);
  expect((await daemon.stream()).tracks[0].caps).toContain("profile-level-id=(string)64");
  expect(await framesDecode(await openPage(browser, daemon.url), { frames: 90 })).toMatchObject([
    { keyFramesDecoded: 1 },
  ]);
  expect((await daemon.stream()).restarts).toBe(0);
});

test("the sessions of a closed page and of a killed browser end", async () => {
  const daemon = await startDaemon();
  const browser = await startBrowser();
  const pages = [await openPage(browser, daemon.url), await openPage(browser, daemon.url)];
  await Promise.all(pages.map((page) => framesDecode(page)));
  await pages[0].close();
  await until(async () => (await daemon.sessions()).length === 1, "the page's session to end");
  const chromium = childrenOf(process.pid).filter((pid) => pid !== daemon.pid);
  for (const pid of chromium) killFamily(pid);
  await until(async () => (await daemon.sessions()).length === 0, "the browser's session to end", 25_000);
  await daemon.reaches("idle");
});

test("a browser's session outlasts an outage in which it sends no reports", async () => {
  const pipeline = await filePipeline();
  const file = pipeline.match(/location=(\S+)/)[1];
  const daemon = await startDaemon({ main: { pipeline } });
  const page = await openPage(await startBrowser(), daemon.url);
  await framesDecode(page);
  const [{ id }] = await daemon.sessions();
  renameSync(file, `${file}.away`);
  process.kill(daemon.workers()[0], "SIGKILL");
  // Chromium reports for 8 s more, and a silent session lasts 15 s.
  await Bun.sleep(26_000);
  renameSync(`${file}.away`, file);
  await framesDecode(page);
  expect(await daemon.sessions()).toMatchObject([{ id }]);
});
