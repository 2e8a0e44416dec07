import { expect, test } from "bun:test";
import { join } from "node:path";
import { build } from "../../scripts/build";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { printed } from "../support/output";
import { ffmpeg } from "../support/players";
import { must, ROOT } from "../support/processes";
import { receiver } from "../support/receiver";
import { postOffer } from "../support/whep";

const ELF_MACHINES = { x64: 62, arm64: 183 };
const EMULATOR = process.arch === "arm64" ? [] : ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"];

const OFFER = `v=0
o=- 1 1 IN IP4 127.0.0.1
s=-
t=0 0
m=video 9 UDP/TLS/RTP/SAVPF 96
c=IN IP4 0.0.0.0
a=mid:0
a=recvonly
a=ice-ufrag:test
a=ice-pwd:${"a".repeat(24)}
a=fingerprint:sha-256 ${Array(32).fill("AB").join(":")}
a=setup:actpass
a=rtpmap:96 H264/90000
a=fmtp:96 packetization-mode=1;profile-level-id=42e01f
`;

/**
 * A daemon starts a worker by running its own program again, which here is qemu, and qemu takes the first argument
 * for a file. This puts a file of that name in `folder`, which hands over to a binary that has a GStreamer to load.
 */
async function lendWorker(folder, binary) {
  const source = `#include <unistd.h>
    int main(int count, char **words) { return execl("${binary}", "${binary}", words[0], words[1], (char *) 0); }`;
  await must(["aarch64-linux-gnu-gcc", "-static", "-x", "c", "-o", join(folder, "__worker"), "-"], {
    stdin: Buffer.from(source),
  });
}

test("the release has a binary for each architecture, with checksums, and each one serves a stream", async () => {
  const folder = temporaryFolder();
  const fileFor = (architecture) => join(folder, `ros3d-stream-linux-${architecture}`);
  await must([process.execPath, join(ROOT, "scripts/release.ts"), folder]);
  expect(await must(["sha256sum", "-c", "SHA256SUMS"], { cwd: folder, env: { LC_ALL: "C" } })).toBe(
    "ros3d-stream-linux-x64: OK\nros3d-stream-linux-arm64: OK\n",
  );
  for (const [architecture, machine] of Object.entries(ELF_MACHINES)) {
    expect((await Bun.file(fileFor(architecture)).slice(18, 19).bytes())[0]).toBe(machine);
  }
  const native = await startDaemon({}, { wrap: ([, ...args]) => [fileFor(process.arch), ...args] });
  await ffmpeg(["-i", native.rtspUrl]).decodes();

  const arm64 = ([, ...args]) => [...EMULATOR, fileFor("arm64"), ...args];
  if (EMULATOR.length > 0) await lendWorker(folder, fileFor(process.arch));
  const daemon = await startDaemon({}, { folder, wrap: arm64 });
  const viewer = await receiver();
  await daemon.join(viewer.port);
  await Promise.all([viewer.more(), ffmpeg(["-rtsp_transport", "tcp", "-i", daemon.rtspUrl]).decodes()]);
  expect(await must(arm64(["ros3d-stream", "status", daemon.url]))).toMatch(/^stream +playing/m);
  expect(await daemon.post("/whep/stream", { body: OFFER })).toMatchObject({
    status: 201,
    body: expect.stringContaining("a=fingerprint:"),
  });
  daemon.kill("SIGTERM");
  expect(await daemon.exited).toBe(0);
}, 180_000);

test("a binary built without the WebRTC addon refuses browsers, and serves the rest", async () => {
  const binary = join(temporaryFolder(), "ros3d-stream");
  await build(binary, { addon: undefined });
  const daemon = await startDaemon({}, { wrap: ([, ...args]) => [binary, ...args] });
  expect((await postOffer(daemon)).body.error.code).toBe("unsupported");
  await printed(daemon, "built without node-datachannel's addon");
  await ffmpeg(["-i", daemon.rtspUrl]).decodes();
});
