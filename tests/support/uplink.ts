/** A device that pushes its clock camera over a radio, and a viewer at the server's end. */
import { CLOCK_FRAMES, clockProgram, framesSince, startPiped } from "./clock";
import { startDaemon, X264 } from "./daemon";
import { printed } from "./output";
import { until } from "./processes";
import { isLive, pushesAre, startServer } from "./push";
import { radioHost } from "./radio";

export const KILOBITS = 2500;
export const UPLINK = { wide: { roundTripMs: 80, kilobits: 4000 }, narrow: { roundTripMs: 80, kilobits: 600 } };

/** `ending` follows the URL, `scaling` stands before the encoder, and the rest are the stream's keys. */
export async function pushOverRadio(protocol, { ending = "", scaling = "", link = UPLINK.wide, ...keys } = {}) {
  const host = await radioHost(link);
  const server = await startServer({ host });
  const encoder = `${X264} bitrate=${KILOBITS} key-int-max=30 ! rtph264pay`;
  const daemon = await startDaemon({
    main: {
      command: `${await clockProgram()} film`,
      pipeline: `fdsrc blocksize=345600 ! ${CLOCK_FRAMES} ! ${scaling} ${encoder}`,
      push: server.urlOf(protocol) + ending,
      ...keys,
    },
  });
  await pushesAre(daemon, isLive);
  await printed(server.program, "is publishing");
  const input = `-fflags nobuffer -flags low_delay -analyzeduration 1 -threads 1 -rtsp_transport tcp -i ${server.viewerUrlOf(protocol)}`;
  const output = "-an -fps_mode passthrough -s 640x360 -sws_flags neighbor -threads 1 -f rawvideo -";
  const viewer = await startPiped(`ffmpeg -nostdin -v error ${input} ${output} | "$0" read`, host.inside);
  await until(() => viewer.stdout, "a picture at the server");
  return {
    host,
    server,
    daemon,
    /** With when each was captured, in ms after `since`. */
    framesSince: (since) => framesSince(viewer, since).map(({ at, age }) => ({ capturedAt: at - age, age })),
    /** How often its decoder has had to make up a part of a picture. */
    flaws: () => viewer.stderr.match(/error while decoding/g)?.length ?? 0,
    push: async () => (await daemon.stream()).pushes[0],
    /** What it has been given in the next `ms`, in kbit/s. */
    async rateOver(ms) {
      const { bytes } = await this.push();
      await Bun.sleep(ms);
      return (8 * ((await this.push()).bytes - bytes)) / ms;
    },
  };
}
