/** The parts that a config has to turn on, and work for them that starts and ends. */
import assert from "node:assert/strict";
import { copyCertificate, makeCertificate } from "../support/certificates";
import { afterTest, temporaryFolder } from "../support/cleanup";
import { throttle } from "../support/links";
import { CMD, groundStation, ParamAck, RESULT, TYPE } from "../support/mavlink";
import { freePort, otherHost } from "../support/network";
import { start, until } from "../support/processes";
import { isLive, pushesAre } from "../support/push";
import { watch } from "./viewers";

/** Returns the function that stops it. */
export function eachSecond(action) {
  const timer = setInterval(action, 1000);
  const stop = () => clearInterval(timer);
  afterTest(stop);
  return stop;
}

export function srtServer() {
  const port = freePort();
  const listen = () =>
    start(`gst-launch-1.0 srtsrc uri=srt://127.0.0.1:${port}?mode=listener keep-listening=true ! fakesink`.split(" "));
  let program = listen();
  return {
    url: `srt://127.0.0.1:${port}`,
    async restart(meanwhile) {
      program.kill("SIGKILL");
      await program.exited;
      await meanwhile();
      program = listen();
    },
  };
}

/**
 * The server stays away until a try at it has failed. That makes libsrt throw, and at a process's first exception
 * libunwind opens a pipe for good, so it has to come before the descriptors are first counted.
 */
export async function restartPushServer(daemon, server, streamIndex) {
  const [{ reconnects }] = await pushesAre(daemon, isLive, streamIndex);
  await server.restart(async () => {
    for (const wanted of ["connecting", "retrying"])
      await pushesAre(daemon, ({ state }) => state === wanted, streamIndex);
  });
  await pushesAre(daemon, (push) => isLive(push) && push.reconnects > reconnects, streamIndex);
}

/** `renew` puts the other of two certificates in place, for the next reload. */
export async function tlsFiles() {
  const pairs = [await makeCertificate(), await makeCertificate()];
  const folder = temporaryFolder();
  const files = { certificate: `${folder}/camera.crt`, key: `${folder}/camera.key` };
  const renew = () => copyCertificate(pairs.reverse()[0], files);
  renew();
  return { section: { ...files, port: freePort(), rtsp_port: freePort() }, renew };
}

export async function watchRendition(daemon, stream) {
  const viewer = await watch(daemon, stream, "rtsp-tcp", "low");
  await until(() => viewer.tally.packets > 10, `the rendition of ${stream}`);
  await viewer.sayGoodbye();
  viewer.close();
}

/** Returns the chore, in which a viewer on a narrow link is moved to the smaller rendition. */
export async function narrowLink() {
  const host = await otherHost();
  await throttle(host, 600, 1);
  return async (daemon) => {
    const url = `http://${host.gateway}:${daemon.port}/api/v1/streams/steady/live.mp4?rendition=auto`;
    const viewer = start(host.inside(["curl", "--silent", "--output", "/dev/null", url]));
    const isMoved = ({ caller, rendition }) => caller === host.address && rendition === "low";
    await until(async () => (await daemon.sessions()).some(isMoved), "a viewer of auto to be moved");
    viewer.kill("SIGKILL");
  };
}

/** It asks for the first camera's state each second. `work` sets a control and takes a photo. */
export async function pilot() {
  const station = await groundStation();
  return {
    address: station.address,
    async begin() {
      await station.next("HEARTBEAT", 0);
      return eachSecond(() => {
        station.beatAsAutopilot(1);
        station.post(CMD.REQUEST_CAMERA_CAPTURE_STATUS);
      });
    },
    async work() {
      station.heard.length = 0;
      await station.request("CAMERA_INFORMATION");
      const { paramResult } = await station.set("ENCODER_BITRATE", TYPE.INT32, Int32Array.of(2500));
      assert.equal(paramResult, ParamAck.ACCEPTED, station.texts());
      assert.equal(await station.command(CMD.IMAGE_START_CAPTURE, [0, 0, 1]), RESULT.ACCEPTED, station.texts());
    },
  };
}
