import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { makeCertificate } from "../support/certificates";
import { check } from "../support/check";
import { afterTest } from "../support/cleanup";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { needsMediamtx } from "../support/mediamtx";
import { freePort, requireIsolation, shell } from "../support/network";
import { printed } from "../support/output";
import { ffmpeg, NOISE, PIPELINES, TONE } from "../support/players";
import { BINARY, must, run, until } from "../support/processes";
import { isLive, PASSWORD, pushesAre, startServer } from "../support/push";

const PROTOCOLS = ["rtsp", "srt", "rtmp"];
const SYSTEM_CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt";
const VIDEO = `${CAMERA} ! ${X264} key-int-max=15 ! rtph264pay name=pay0`;
const WITH_AUDIO = `${VIDEO} ${TONE} ! opusenc ! rtpopuspay name=pay1 pt=97`;

const named = (daemon, name) =>
  daemon.workers().filter((pid) => readFileSync(`/proc/${pid}/comm`, "utf8").includes(name));
const allOf = (server) => PROTOCOLS.map((protocol) => server.urlOf(protocol)).join(", ");

async function bothKindsDecode(viewers) {
  await Promise.all(viewers.flatMap((viewer) => [viewer.decodes(30), viewer.decodes(30, "audio")]));
}

needsMediamtx(() => {
  test("each protocol carries video and audio, through a killed worker, a restarted server and a stop", async () => {
    const server = await startServer();
    const daemon = await startDaemon({ main: { pipeline: WITH_AUDIO, push: allOf(server) } });
    const watchAll = (times) => Promise.all(PROTOCOLS.map((name) => server.watch(name, times)));
    await pushesAre(daemon, isLive);
    const viewers = await watchAll();
    await bothKindsDecode(viewers);

    process.kill(named(daemon, "worker")[0], "SIGKILL");
    await printed(daemon, "SIGKILL");
    await daemon.reaches("playing");
    await bothKindsDecode(viewers);
    expect(await pushesAre(daemon, isLive)).toMatchObject(PROTOCOLS.map(() => ({ reconnects: 0, error: null })));

    server.program.kill("SIGKILL");
    await pushesAre(daemon, ({ error }) => error);
    expect((await daemon.stream()).warnings).toHaveLength(3);
    await server.start();
    await pushesAre(daemon, (push) => isLive(push) && push.reconnects === 1);
    await bothKindsDecode(await watchAll());
    expect(await daemon.stream()).toMatchObject({ warnings: [], clients: 0 });
    const metrics = (await daemon.get("/metrics")).body;
    expect(metrics.match(/^ros3d_push_state\{.*state="live"\} 1$/gm)).toHaveLength(3);
    const status = await must([BINARY, "status", "-c", daemon.file]);
    expect(status).toMatch(/stream\/main is pushed to srt:\S+streamid=\*\*\*: live/);
    expect(metrics + status + daemon.stderr).not.toContain(PASSWORD);

    const command = (name) =>
      fetch(`${daemon.url}/dev/virtualcamera`, { method: "POST", body: `{"command":"${name}"}` });
    await command("STOP_STREAM");
    await pushesAre(daemon, ({ state }) => state === "waiting");
    await until(() => daemon.workers().length === 0, "the children to end");
    await command("START_STREAM");
    await pushesAre(daemon, (push) => isLive(push) && push.reconnects === 2);
  }, 120_000);

  test("an RTMP push of video alone has silent AAC", async () => {
    const server = await startServer({
      authInternalUsers: [{ user: "any", permissions: [{ action: "publish" }, { action: "read" }] }],
    });
    const push = server.urlOf("rtmp", "live2").replace(/\?.*/, "/key");
    await startDaemon({ main: { pipeline: VIDEO, push } });
    const viewer = await server.watch("live2/key");
    await bothKindsDecode([viewer]);
    expect([viewer.stdout.match(/#sample_rate 1: (\d+)/)[1], viewer.stderr.match(/\[aac.*/g)]).toEqual(["44100", null]);
  });

  test("a wrong password is never live, is never shown, and a reload mends it beside a push that goes on", async () => {
    const server = await startServer();
    const wrong = PROTOCOLS.map((protocol) => server.urlOf(protocol, protocol, "not-the-password"));
    const daemon = await startDaemon({ main: { pipeline: VIDEO, push: wrong.join(", ") } });
    const pushes = await pushesAre(daemon, ({ error }) => error);
    expect(pushes.map(({ error }) => error.match(/password|streamid|key/)?.[0])).toEqual([
      "password",
      "streamid",
      "key",
    ]);
    expect(daemon.stderr).not.toContain("is live");
    expect(JSON.stringify(await daemon.stream()) + daemon.stderr).not.toContain("not-the-password");

    await daemon.reload({ main: { pipeline: VIDEO, push: server.urlOf("rtsp") } });
    await pushesAre(daemon, isLive);
    expect((await daemon.stream()).warnings).toEqual([]);
    const [pusher] = named(daemon, "pusher");
    const push = `${server.urlOf("rtsp")} ${server.urlOf("rtmp", "live/low")}#low`;
    await daemon.reload({ main: { pipeline: VIDEO, push }, "rendition.low": { height: 120 } });
    const viewer = await server.watch("live/low");
    await viewer.decodes();
    expect(viewer.stdout).toContain("160x120");
    expect(named(daemon, "pusher")).toContain(pusher);

    await daemon.reload({
      main: { pipeline: VIDEO.replace("320,height=240", "176,height=144"), push: server.urlOf("rtsp") },
    });
    const resized = await server.watch("rtsp", 2);
    await resized.decodes();
    expect(resized.stdout).toContain("176x144");
    await daemon.reload({ main: { pipeline: VIDEO, linger: 0 } });
    await until(() => daemon.workers().length === 0, "the device to rest");
  }, 90_000);

  test.each([
    ["video", VIDEO],
    ["video and audio", WITH_AUDIO],
  ])(
    "with %s, a slow link skips frames and a frozen server is given up, while a local viewer misses nothing",
    async (_, tracks) => {
      requireIsolation();
      const server = await startServer();
      const pipeline = tracks.replace(CAMERA, NOISE).replace("key-int-max", "bitrate=3000 key-int-max");
      const daemon = await startDaemon({ main: { pipeline, push: allOf(server) } });
      await pushesAre(daemon, isLive);
      const viewer = ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]);
      await viewer.decodes();
      const { port } = new URL(server.urlOf("rtsp"));
      await shell(`nft add table inet slow; nft 'add chain inet slow in { type filter hook input priority 0; }'
      nft add rule inet slow in tcp dport ${port} limit rate over 120 kbytes/second drop`);
      afterTest(() => shell("nft delete table inet slow"));
      const isWarned = async () => (await daemon.stream()).warnings.some((text) => /rtsp:.*too slow/.test(text));
      await until(isWarned, "the warning", 30_000);
      expect((await daemon.stream()).pushes[0].dropped_frames).toBeGreaterThan(0);
      server.program.kill("SIGSTOP");
      const pushes = await pushesAre(daemon, (push) => !isLive(push) && push.error);
      expect(pushes.map(({ delay_ms }) => delay_ms)).toEqual([null, null, null]);
      await viewer.decodes();
      expect(await daemon.sessions()).toMatchObject([{ dropped_frames: 0 }]);
      expect(await daemon.stream()).toMatchObject({ restarts: 0 });
    },
    90_000,
  );

  test.each([
    ["H.265", PIPELINES["H.265"].replace("x265enc", "x265enc key-int-max=15"), ["H265", "H265", "H264, MPEG-4 Audio"]],
    [
      "B-frames with AAC",
      `${VIDEO.replace("tune=zerolatency speed-preset=ultrafast", "speed-preset=superfast bframes=2")} ${TONE} ! audioconvert ! avenc_aac ! rtpmp4apay name=pay1`,
      ["(H264, MPEG-4 Audio|MPEG-4 Audio, H264)", "H264, MPEG-4 Audio", "H264, MPEG-4 Audio"],
    ],
    [
      "JPEG with G.711",
      `${CAMERA} ! jpegenc ! rtpjpegpay name=pay0 audiotestsrc is-live=true ! mulawenc ! rtppcmupay name=pay1`,
      ["(M-JPEG, G711|G711, M-JPEG)", "H264, MPEG-4 Audio", "H264, MPEG-4 Audio"],
    ],
  ])(
    "%s goes as it is where the protocol holds it, and is converted elsewhere",
    async (_, pipeline, codecs) => {
      const server = await startServer();
      const daemon = await startDaemon({ main: { pipeline, push: allOf(server) } });
      await pushesAre(daemon, isLive);
      for (const [index, name] of PROTOCOLS.entries()) {
        const viewer = await server.watch(name);
        await viewer.decodes(5);
        viewer.kill("SIGKILL");
        expect(server.program.stdout).toMatch(new RegExp(`path ${name}\\].* tracks? \\(${codecs[index]}\\)`));
      }
    },
    90_000,
  );

  test("RTSPS and RTMPS go to a server whose certificate the system trusts, and to no other", async () => {
    const { certificate, key } = await makeCertificate();
    const [rtspsAddress, rtmpsAddress] = [1, 2].map(() => `127.0.0.1:${freePort()}`);
    const server = await startServer({
      ...{ rtspEncryption: "optional", rtspsAddress, rtspServerCert: certificate, rtspServerKey: key },
      ...{ rtmpEncryption: "optional", rtmpsAddress, rtmpServerCert: certificate, rtmpServerKey: key },
    });
    const push = `rtsps://device:${PASSWORD}@${rtspsAddress}/rtsps, rtmps://${rtmpsAddress}/rtmps?user=device&pass=${PASSWORD}`;
    const wary = await startDaemon({ main: { pipeline: VIDEO, push } });
    await pushesAre(wary, ({ error }) => error?.includes("certificate"));
    expect(server.program.stdout).not.toContain("is publishing");
    wary.kill("SIGKILL");

    const trust = `mount --bind ${certificate} ${SYSTEM_CERTIFICATES} && exec "$@"`;
    const wrap = (command) => ["unshare", "--mount", "sh", "-c", trust, "sh", ...command];
    await pushesAre(await startDaemon({ main: { pipeline: VIDEO, push } }, { wrap }), isLive);
    for (const name of ["rtsps", "rtmps"]) await (await server.watch(name)).decodes();
  }, 90_000);

  test("SRT takes a passphrase from a variable, and a stream id in the standard's own form", async () => {
    const passphrase = "p&ss#word+0123";
    const server = await startServer({ path: { srtPublishPassphrase: passphrase } });
    const streamid = `#!::m=publish,r=locked,u=device,s=${PASSWORD}`;
    const push = `${server.urlOf("srt").split("?")[0]}?streamid=${streamid}&passphrase=\${PHRASE}&latency=200`;
    await startDaemon({ main: { pipeline: VIDEO, push } }, { env: { PHRASE: passphrase } });
    const viewer = await server.watch("locked");
    await viewer.decodes();
    expect(viewer.stdout).toContain("320x240");
  });
});

test("video that may not be converted is an error in the status and in check, with the fix", async () => {
  const main = { pipeline: PIPELINES.VP8, transcode: "off", push: "rtmp://127.0.0.1:9/live/secret-key" };
  const daemon = await startDaemon({ main });
  const cause = 'a push by RTMP cannot carry VP8; end the pipeline in "x264enc';
  const [push] = await pushesAre(daemon, ({ error }) => error);
  expect(push).toMatchObject({ url: "rtmp://127.0.0.1:9/live/***", error: expect.stringContaining(cause) });
  expect(await run([BINARY, "check", "-c", daemon.file])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(cause),
  });
});

test("check warns of key frames that are too far apart for an RTMP service", async () => {
  const warningsOf = async (pipeline, push) =>
    (await check(`[main]\npipeline = ${pipeline}\npush = ${push}\n`)).warnings;
  const sparse = VIDEO.replace("key-int-max=15", "key-int-max=300");
  expect(await warningsOf(sparse, "rtmp://127.0.0.1/live2/key")).toContain("key frames are 10 s apart");
  expect([
    await warningsOf(VIDEO, "rtmp://127.0.0.1/live2/key"),
    await warningsOf(sparse, "rtsp://127.0.0.1/cam"),
  ]).toEqual(["", ""]);
});
