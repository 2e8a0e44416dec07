/** Reaching a camera, and what is said when that fails. */
import { expect, test } from "bun:test";
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { recordCamera } from "../support/camera-footage";
import { makeCertificate } from "../support/certificates";
import { check, checkPipeline } from "../support/check";
import { afterTest } from "../support/cleanup";
import { LIVE_H264, startDaemon } from "../support/daemon";
import { needsMediamtx } from "../support/mediamtx";
import { alaw, encoded, mjpegCamera, mockCamera } from "../support/mock-camera";
import { freePort } from "../support/network";
import { ffmpeg } from "../support/players";
import { until } from "../support/processes";
import { isLive, pushesAre, startServer } from "../support/push";

const withLogin = ({ url }, login = "op:heron") => url.replace("://", `://${login}@`);
const SHORT_GROUPS = LIVE_H264.replace("=300", "=15");
const LOGIN = { user: "op", password: "heron" };
const fingerprintOf = ({ certificate }) => new X509Certificate(readFileSync(certificate)).fingerprint256;
const picture = () => encoded("-f lavfi -i testsrc=s=320x240 -frames:v 1 -pix_fmt yuvj420p -huffman default -f mjpeg");
const noTcp = ({ method, headers }) =>
  method === "SETUP" && headers.transport.includes("TCP") ? { status: "461 Unsupported Transport" } : undefined;

test("a camera that has no RTP over TCP is read by UDP, whatever order its packets come in", async () => {
  let sequence = 0;
  const packets = (all, { index }) => {
    const numbered = all.map((each) => ({ ...each, sequence: sequence++ & 0xffff }));
    return index % 4 === 3 ? [...numbered.toReversed(), numbered[0]] : numbered;
  };
  const { stream } = await recordCamera({ answer: noTcp, audio: await alaw(), packets });
  expect([stream.tracks.length, stream.warnings]).toEqual([2, []]);
});

test.each([
  ["a SHA-256 digest", { login: { ...LOGIN, algorithm: "SHA-256" } }],
  ["an MD5 digest with qop", { login: { ...LOGIN, algorithm: "MD5", qop: "auth" } }],
  ["channels of its own choice", { channels: [8, 4] }],
  [
    "an SDP that has nothing but its tracks",
    { sdp: (text) => text.slice(text.indexOf("m=")).replaceAll("\r\n", " \n") },
  ],
  [
    "absolute control URLs on another host",
    { sdp: (text) => text.replaceAll("control:track", "control:rtsp://192.0.2.1/cam/track") },
  ],
  [
    "no answer to OPTIONS but 405",
    { answer: ({ method }) => (method === "OPTIONS" ? { status: "405 Method Not Allowed" } : undefined) },
  ],
  [
    "a Basic login, after which it hangs up",
    {
      answer: ({ headers }) =>
        headers.authorization === `Basic ${btoa("op:heron")}`
          ? undefined
          : {
              status: "401 Unauthorized",
              headers: { "WWW-Authenticate": 'Basic realm="camera"', Connection: "close" },
            },
    },
  ],
])("a camera with %s plays, and its session is ended", async (_, quirks) => {
  const camera = await mockCamera({ ...quirks, audio: await alaw() });
  const { errors, warnings, streams } = await checkPipeline(`${withLogin(camera)}?channel=1&subtype=0`);
  expect([errors, warnings, streams[0].tracks.map(({ encoding }) => encoding)]).toEqual(["", "", ["H264", "PCMA"]]);
  await until(() => camera.requests.at(-1).method === "TEARDOWN", "the TEARDOWN");
});

test("a redirect is followed, with the login on the same host", async () => {
  const camera = await mockCamera({ login: { ...LOGIN, algorithm: "MD5" } });
  const front = await mockCamera({
    answer: ({ method }) =>
      method === "DESCRIBE" ? { status: "302 Found", headers: { Location: camera.url } } : undefined,
  });
  expect(await checkPipeline(withLogin(front))).toMatchObject({ code: 0, errors: "" });
});

test("a session is kept alive within the camera's timeout, and ended when the daemon stops", async () => {
  const camera = await mockCamera({ timeout: 2 });
  const daemon = await startDaemon({ main: { pipeline: camera.url, on_demand: false } });
  await until(
    () => camera.requests.filter(({ method, headers }) => method === "OPTIONS" && headers.session).length >= 2,
    "keep-alives",
  );
  daemon.kill("SIGTERM");
  await until(() => camera.requests.at(-1).method === "TEARDOWN", "the TEARDOWN");
});

test("a stale nonce is no wrong password, and a keep-alive that meets one is sent again", async () => {
  let nonce = 0;
  const answer = ({ method, headers }) => {
    const given = Number(headers.authorization?.match(/nonce="(\d+)/)[1]);
    // Each nonce is good for one keep-alive, and the first for nothing.
    if (given === nonce && nonce > 1) {
      if (method === "OPTIONS" && headers.session) accepted.push(nonce++);
      return undefined;
    }
    if (nonce < 2) nonce++;
    return {
      status: "401 Unauthorized",
      headers: { "WWW-Authenticate": `Digest realm="a", nonce="${nonce}", stale=${given ? "TRUE" : "FALSE"}` },
    };
  };
  const accepted = [];
  const camera = await mockCamera({ answer, timeout: 2 });
  await startDaemon({ main: { pipeline: withLogin(camera), on_demand: false } });
  await until(() => accepted.length === 3, "three keep-alives");
  const times = camera.requests
    .filter(({ method, headers }) => method === "OPTIONS" && headers.session)
    .map(({ at }) => at);
  expect(times[2] - times[1]).toBeLessThan((times[1] - times[0]) / 2);
});

test("each failure to connect is named for what it is", async () => {
  const guarded = await mockCamera({ login: { ...LOGIN, algorithm: "SHA-256" } });
  const answering = (reply) => mockCamera({ answer: ({ method }) => (method === "OPTIONS" ? undefined : reply) });
  const web = Bun.serve({ hostname: "127.0.0.1", port: freePort(), fetch: () => new Response("", { status: 404 }) });
  afterTest(() => web.stop(true));
  const off = `127.0.0.1:${freePort()}`;
  const refused = `the connection to ${off} was refused`;
  const setUpRefused = await mockCamera({
    answer: ({ method }) => (method === "SETUP" ? { status: "453 Not Enough Bandwidth" } : undefined),
  });
  for (const [pipeline, words] of [
    [`rtsp://${off}/cam`, refused],
    [`http://${off}/video`, refused],
    [`rtspsrc location=rtsp://${off}/cam ! rtph264depay ! rtph264pay`, refused],
    [`souphttpsrc location=http://${off}/video ! multipartdemux ! jpegparse ! rtpjpegpay`, refused],
    [`http://127.0.0.1:${web.port}/video`, "Not Found"],
    [`rtsp://127.0.0.1:${web.port}/cam`, "spoke HTTP, not RTSP"],
    [`rtsps://127.0.0.1:${web.port}/cam`, "the TLS handshake failed"],
    [guarded.url, "wants a user name and password"],
    [withLogin(guarded, "op:egret"), "refused the login"],
    [`rtspsrc location=${withLogin(guarded)} ! rtph264depay ! rtph264pay`, "SHA-256"],
    [
      withLogin(await answering({ status: "401 Unauthorized", headers: { "WWW-Authenticate": "NTLM" } })),
      "a login by NTLM",
    ],
    [(await answering({ status: "404 Not Found" })).url, "answered DESCRIBE with 404 Not Found"],
    [
      setUpRefused.url,
      "by TCP with 453 Not Enough Bandwidth, and the camera answered SETUP of its video by UDP with 453",
    ],
  ]) {
    expect([pipeline, await checkPipeline(pipeline)]).toMatchObject([
      pipeline,
      { code: 1, errors: expect.stringContaining(words) },
    ]);
  }
}, 60_000);

const HTTPS = async (tls, port) => {
  const jpeg = await picture();
  return mjpegCamera(() => jpeg, { tls, port });
};
const RTSPS = (tls, port) => mockCamera({ tls, port });

test.each([
  ["an rtsps:// URL", RTSPS, (url) => url],
  ["an https:// URL", HTTPS, (url) => url],
  [
    "rtspsrc",
    RTSPS,
    (url) => `rtspsrc location=${url} latency=100 protocols=tcp ! rtph264depay ! h264parse ! rtph264pay`,
  ],
])(
  "a self-signed camera plays from %s by its fingerprint, and no other does",
  async (_, cameraWith, pipelineOf) => {
    const [own, other] = await Promise.all([1, 2].map(() => makeCertificate({ address: "192.0.2.1" })));
    const port = freePort();
    const camera = await cameraWith(own, port);
    const pipeline = pipelineOf(camera.url);
    const { errors } = await checkPipeline(pipeline);
    expect(errors).toEndWith(`fingerprint = ${fingerprintOf(own)}`);
    expect(await checkPipeline(`${pipeline}\n${errors.match(/fingerprint = .*/)[0]}`)).toMatchObject({
      code: 0,
      errors: "",
    });

    const daemon = await startDaemon({ main: { pipeline, fingerprint: fingerprintOf(own), on_demand: false } });
    await ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]).decodes();
    await camera.switchOff();
    const impostor = await cameraWith(other, port);
    await until(async () => /another certificate/.test((await daemon.stream()).error), "the refusal");
    expect(impostor.calls ?? impostor.requests.length).toBe(0);
    await daemon.reload({ main: { pipeline, fingerprint: fingerprintOf(other), on_demand: false } });
    await daemon.reaches("playing");
  },
  60_000,
);

test("a certificate that the system trusts needs no fingerprint, but has to be for that host", async () => {
  const [own, misnamed] = await Promise.all([makeCertificate(), makeCertificate({ address: "192.0.2.1" })]);
  const checkWith = async (tls) =>
    checkPipeline((await mockCamera({ tls })).url, { env: { SSL_CERT_FILE: tls.certificate } });
  expect(await checkWith(own)).toMatchObject({ code: 0, errors: "" });
  expect((await checkWith(misnamed)).errors).toContain("IP does not match");
});

test("a fingerprint that would protect nothing is an error", async () => {
  const line = `fingerprint = ${"ab".repeat(32)}`;
  expect((await check(`[main]\npipeline = rtsp://127.0.0.1:1/cam\n${line}\n`)).errors).toContain("protects nothing");
});

test("a camera that insists on SRTP is handed to GStreamer's own source", async () => {
  const answer = ({ method, headers }) =>
    method === "SETUP" && !headers.transport.includes("SAVP") ? { status: "461 No" } : undefined;
  const camera = await mockCamera({ answer, sdp: (text) => text.replace("RTP/AVP", "RTP/SAVP") });
  await startDaemon({ main: { pipeline: camera.url, on_demand: false } });
  await until(
    () => camera.requests.some(({ headers }) => headers.transport?.startsWith("RTP/SAVP/TCP")),
    "a SETUP of SRTP",
  );
});

needsMediamtx(() => {
  test("an SRT stream id that begins with a hash works for a push and for a source", async () => {
    const server = await startServer({
      authInternalUsers: [{ user: "any", permissions: [{ action: "publish" }, { action: "read" }] }],
    });
    const url = (mode) => `${server.urlOf("srt").split("?")[0]}?streamid=#!::m=${mode},r=cam&latency=60`;
    await pushesAre(await startDaemon({ main: { pipeline: SHORT_GROUPS, push: url("publish") } }), isLive);
    const daemon = await startDaemon({ main: { pipeline: url("request") } });
    await ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]).decodes();
    expect(JSON.stringify(await daemon.stream())).not.toContain("r=cam");
  }, 60_000);

  test.each(["tcp", "udp"])(
    "MediaMTX's rtsps plays by its fingerprint, where it offers %s",
    async (transport) => {
      const tls = await makeCertificate({ address: "192.0.2.1" });
      const port = freePort();
      const encryption = {
        rtspEncryption: "optional",
        rtspsAddress: `127.0.0.1:${port}`,
        rtspServerCert: tls.certificate,
        rtspServerKey: tls.key,
      };
      const server = await startServer({ ...encryption, rtspTransports: [...new Set(["tcp", transport])] });
      await pushesAre(
        await startDaemon({ main: { pipeline: SHORT_GROUPS, push: server.urlOf("rtsp", "cam") } }),
        isLive,
      );
      const daemon = await startDaemon({
        main: { pipeline: `rtsps://127.0.0.1:${port}/cam`, fingerprint: fingerprintOf(tls) },
      });
      await ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]).decodes();
    },
    60_000,
  );
});
