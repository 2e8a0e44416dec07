import { expect, test } from "bun:test";
import { join } from "node:path";
import { version } from "../../package.json";
import { build } from "../../scripts/build";
import { COMMANDS } from "../../src/cli/program";
import { temporaryFolder } from "../support/cleanup";
import { startDaemon } from "../support/daemon";
import { printed } from "../support/output";
import { ffmpeg } from "../support/players";
import { must, ROOT, run } from "../support/processes";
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
 * A daemon starts a child by running its own program again, which here is qemu, and qemu takes the first argument, the
 * child's role, for a file. This puts a file of that name in `folder`, which hands over to `command`.
 */
async function lend(folder, role, [program, ...args]) {
  const command = [Bun.which(program), ...args].map((word) => JSON.stringify(word));
  const source = `#include <unistd.h>
    int main(int count, char **words) { return execl(${command[0]}, ${command}, words[0], words[1], (char *) 0); }`;
  await must(["aarch64-linux-gnu-gcc", "-static", "-x", "c", "-o", join(folder, role), "-"], {
    stdin: Buffer.from(source),
  });
}

const packageFor = (architecture) => `ros3d-stream_${version}_${architecture}.deb`;

/** It is only unpacked here. The device test installs it. */
async function expectPackage(folder, architecture, binary) {
  const file = join(folder, packageFor(architecture));
  const cwd = join(folder, architecture);
  await must(["dpkg-deb", "--raw-extract", file, cwd]);
  const fields = await must(["dpkg-deb", "--field", file]);
  expect(fields).toContain(`Architecture: ${architecture}\n`);
  expect(fields).toMatch(/^Depends: .*gstreamer1.0-plugins-good/m);
  await must(["cmp", binary, "usr/bin/ros3d-stream"], { cwd });
  await must(["md5sum", "--check", "DEBIAN/md5sums"], { cwd });
  const manual = await run(["man", "--warnings", "-l", "usr/share/man/man1/ros3d-stream.1.gz"], { cwd });
  expect(manual).toMatchObject({ code: 0, stderr: "" });
  for (const word of [...COMMANDS.map(({ name }) => name), "--if-not-running"]) expect(manual.stdout).toContain(word);
  const completion = "source usr/share/bash-completion/completions/ros3d-stream; complete -p ros3d-stream";
  expect(await must(["bash", "-c", completion], { cwd })).toContain("_ros3d_stream");
  expect(await Bun.file(join(cwd, "usr/share/zsh/vendor-completions/_ros3d-stream")).text()).toStartWith("#compdef");
}

test("the release has a binary and a package for each architecture, with checksums, and each one serves a stream", async () => {
  const folder = temporaryFolder();
  const fileFor = (architecture) => join(folder, `ros3d-stream-linux-${architecture}`);
  await must([process.execPath, join(ROOT, "scripts/release.ts"), folder]);
  expect(await must(["sha256sum", "-c", "SHA256SUMS"], { cwd: folder, env: { LC_ALL: "C" } })).toBe(
    `ros3d-stream-linux-x64: OK\n${packageFor("amd64")}: OK\nros3d-stream-linux-arm64: OK\n${packageFor("arm64")}: OK\n`,
  );
  await expectPackage(folder, "amd64", fileFor("x64"));
  await expectPackage(folder, "arm64", fileFor("arm64"));
  for (const [architecture, machine] of Object.entries(ELF_MACHINES)) {
    expect((await Bun.file(fileFor(architecture)).slice(18, 19).bytes())[0]).toBe(machine);
  }
  const native = await startDaemon({}, { wrap: ([, ...args]) => [fileFor(process.arch), ...args] });
  await ffmpeg(["-i", native.rtspUrl]).decodes();

  const arm64 = ([, ...args]) => [...EMULATOR, fileFor("arm64"), ...args];
  if (EMULATOR.length > 0) {
    // Only this machine's own binary has a GStreamer to load.
    await lend(folder, "__worker", [fileFor(process.arch)]);
    await lend(folder, "__webrtc", arm64(["ros3d-stream"]));
  }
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
