/** Several streams share the pusher's process and the muxer's, and what happens to one costs the others nothing. */
import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { CAMERA, startDaemon, X264 } from "../support/daemon";
import { watchMp4 } from "../support/live-mp4";
import { needsMediamtx } from "../support/mediamtx";
import { requireIsolation, shell } from "../support/network";
import { until } from "../support/processes";
import { isLive, pushesAre, startServer } from "../support/push";
import { processesNamed } from "../support/recording";

const PROTOCOLS = ["rtsp", "srt", "rtmp"];
const pipeline = `${CAMERA} ! ${X264} key-int-max=15 ! rtph264pay`;
const UNDISTURBED = { state: "live", reconnects: 0, dropped_frames: 0, error: null };
const urlsOf = (server, stream) => PROTOCOLS.map((protocol) => server.urlOf(protocol, stream + protocol)).join(", ");
const watch = (daemon, stream) => watchMp4(daemon, "", {}, stream);

async function expectUndisturbed(daemon, server, stream, index) {
  for (const protocol of PROTOCOLS) await (await server.watch(stream + protocol)).decodes(5);
  expect((await daemon.stream(index)).pushes).toMatchObject(PROTOCOLS.map(() => UNDISTURBED));
}

/** Gives the `wrap` for a daemon whose name server takes questions and never answers. */
async function silentNameServer() {
  requireIsolation();
  const nameServer = { questions: 0 };
  const socket = await Bun.udpSocket({
    hostname: "127.0.0.1",
    port: 53,
    socket: { data: () => nameServer.questions++ },
  });
  afterTest(() => socket.close());
  const file = join(temporaryFolder(), "resolv.conf");
  writeFileSync(file, "nameserver 127.0.0.1\noptions timeout:15 attempts:1\n");
  const script = `mount --bind ${file} /etc/resolv.conf && exec "$@"`;
  nameServer.wrap = (command) => ["unshare", "--mount", "sh", "-c", script, "sh", ...command];
  return nameServer;
}

needsMediamtx(() => {
  test("a frozen server and a silent name server cost another stream's pushes nothing", async () => {
    const [healthy, frozen, nameServer] = [await startServer(), await startServer(), await silentNameServer()];
    const streams = {
      "stream.good": { pipeline, push: urlsOf(healthy, "good") },
      "stream.frozen": { pipeline, push: urlsOf(frozen, "frozen") },
    };
    const daemon = await startDaemon(streams, { wrap: nameServer.wrap });
    await pushesAre(daemon, isLive);
    const pushers = processesNamed(daemon, "ros3d-pusher");
    expect(pushers).toHaveLength(1);
    await pushesAre(daemon, isLive, 1);

    frozen.program.kill("SIGSTOP");
    const push = "rtsp://relay.invalid/a, srt://relay.invalid:8890, rtmp://relay.invalid/live/a";
    await daemon.reload({ ...streams, "stream.unknown": { pipeline, push } });
    await pushesAre(daemon, ({ error }) => error, 2);
    expect(nameServer.questions).toBeGreaterThan(0);
    // Their sinks are stopped while they wait.
    await daemon.reload({ "stream.good": streams["stream.good"] });
    await expectUndisturbed(daemon, healthy, "good", 0);
    expect(processesNamed(daemon, "ros3d-pusher")).toEqual(pushers);
  }, 120_000);

  test.each(["rtsp", "rtmp"])(
    "of two connections to one %s server, only the one that is not acknowledged is given up",
    async (protocol) => {
      // The server would otherwise give the connection up at the same time.
      const server = await startServer({ readTimeout: "60s" });
      const streamOf = (name) => ({ [`stream.${name}`]: { pipeline, push: server.urlOf(protocol, name) } });
      const daemon = await startDaemon(streamOf("cut"));
      await pushesAre(daemon, isLive);
      const { port } = new URL(server.urlOf(protocol));
      const [, source] = (await shell(`ss -Htn state established dport = ${port}`)).match(/:(\d+)/);
      await daemon.reload({ ...streamOf("cut"), ...streamOf("good") });
      await pushesAre(daemon, isLive, 1);

      await shell(`nft add table inet cut; nft 'add chain inet cut in { type filter hook input priority 0; }'
        nft add rule inet cut in tcp sport ${source} drop`);
      afterTest(() => shell("nft delete table inet cut"));
      await pushesAre(daemon, (push) => isLive(push) && push.reconnects === 1);
      expect(daemon.stderr).toMatch(/cut: push to \S+: the server has taken nothing for 8 s/);
      expect((await daemon.stream(1)).pushes).toMatchObject([UNDISTURBED]);
    },
    90_000,
  );

  // RTMP's sink has a shorter timeout of its own.
  test("an RTSP server that drops every packet is given up after 8 s, beside another on the same port", async () => {
    const server = await startServer();
    await shell(`nft add table inet hole; nft 'add chain inet hole in { type filter hook input priority 0; }'
        nft add rule inet hole in ip daddr 127.0.0.2 drop`);
    afterTest(() => shell("nft delete table inet hole"));
    const url = server.urlOf("rtsp");
    const daemon = await startDaemon({
      "stream.lost": { pipeline, push: url.replace("127.0.0.1", "127.0.0.2") },
      "stream.good": { pipeline, push: url },
    });
    const [{ error }] = await pushesAre(daemon, ({ error }) => error);
    expect(error).toBe("the server has not answered for 8 s");
    expect((await daemon.stream(1)).pushes).toMatchObject([UNDISTURBED]);
  }, 90_000);

  test("a server that hangs up is noticed, while another stream's connections to its port go on", async () => {
    const server = await startServer();
    const streamOf = (name) => ({ [`stream.${name}`]: { pipeline, push: urlsOf(server, name) } });
    const daemon = await startDaemon({ ...streamOf("ousted"), ...streamOf("good") });
    for (const index of [0, 1]) await pushesAre(daemon, isLive, index);
    // MediaMTX lets a new publisher of a path push the old one out.
    const rival = await startDaemon(streamOf("ousted"));
    await until(
      () => PROTOCOLS.every((name) => daemon.stderr.includes(`warning: ousted: push to ${name}`)),
      () => daemon.stderr,
      40_000,
    );
    rival.kill("SIGKILL");
    await expectUndisturbed(daemon, server, "good", 1);
  }, 90_000);

  test.each([
    ["SIGKILL", "was killed by SIGKILL"],
    ["SIGSTOP", "stopped responding"],
  ])(
    "after %s to the one pusher, every push comes back",
    async (signal, failure) => {
      const server = await startServer();
      const names = ["left", "right"];
      const daemon = await startDaemon(
        Object.fromEntries(names.map((name) => [`stream.${name}`, { pipeline, push: urlsOf(server, name) }])),
      );
      for (const index of names.keys()) await pushesAre(daemon, isLive, index);
      process.kill(processesNamed(daemon, "ros3d-pusher")[0], signal);
      for (const index of names.keys()) await pushesAre(daemon, (push) => isLive(push) && push.reconnects === 1, index);
      expect(daemon.stderr.split(`the push's process ${failure}`)).toHaveLength(1 + 2 * PROTOCOLS.length);
      expect(processesNamed(daemon, "ros3d-pusher")).toHaveLength(1);
      for (const name of names) await (await server.watch(`${name}rtmp`, 2)).decodes(5);
    },
    90_000,
  );
});

test("an MP4 that ends costs another stream's no frame, and after the one muxer is killed, both come back", async () => {
  const left = { "stream.left": { pipeline } };
  const daemon = await startDaemon({ ...left, "stream.right": { pipeline } });
  const [steady, resized] = [await watch(daemon, "left"), await watch(daemon, "right")];
  await Promise.all([steady.more(), resized.more()]);
  const muxers = processesNamed(daemon, "ros3d-muxer");
  expect(muxers).toHaveLength(1);

  await daemon.reload({ ...left, "stream.right": { pipeline: pipeline.replace("width=320", "width=160") } });
  await resized.closes();
  const next = await watch(daemon, "right");
  await Promise.all([steady.more(), next.more()]);
  expect(Math.max(...steady.fragments().map(({ duration }) => duration))).toBeLessThan(1.5 * 3000);
  expect(processesNamed(daemon, "ros3d-muxer")).toEqual(muxers);

  process.kill(muxers[0], "SIGKILL");
  expect(await Promise.all([steady.closes(), next.closes()])).toEqual([1000, 1000]);
  for (const name of ["left", "right"]) await (await watch(daemon, name)).more();
  expect(processesNamed(daemon, "ros3d-muxer")).toHaveLength(1);
});
