/** A rig whose two cameras are locked together, and what a screenshot of the monitor shows. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterTest, temporaryFolder } from "./cleanup";
import { freePort } from "./network";
import { must, until } from "./processes";

const WIDTH = 64;
const HEIGHT = 36;
const BITS = 8;
/** udpsrc gives a wild timestamp to a packet that came before its pipeline played, so an open port waits this long. */
const WARM_UP_FRAMES = 10;

const X264 = "x264enc speed-preset=ultrafast key-int-max=60 pass=quant quantizer=18";
export const PROMPT = `${X264} tune=zerolatency threads=1`;
/** Each of its threads but the first holds a frame back. */
export const THREE_FRAMES_LATE = `${X264} threads=4 sliced-threads=false sync-lookahead=0 rc-lookahead=0`;
/** A window in which the monitor's canvas has the cameras' 320 by 180 pixels, or two of 160 by 90. */
export const SMALL_WINDOW = { viewport: { width: 338, height: 700 } };

/** A picture from the colour at each place, which is given in fractions of its width and height. */
export function pictureOf(colourAt) {
  const pixels = Array.from({ length: WIDTH * HEIGHT }, (_, index) =>
    colourAt((index % WIDTH) / WIDTH, Math.floor(index / WIDTH) / HEIGHT),
  );
  return Uint8Array.from(pixels.flat());
}

const COUNTERS = Array.from({ length: 2 ** BITS }, (_, number) =>
  pictureOf((x, y) => Array(3).fill(255 * (((number >> (BITS * x)) & 1) ^ (y >= 0.5)))),
);

/** The frame's number in black and white bars, above their inverse. */
export const counting = (_eye, number) => COUNTERS[number % COUNTERS.length];

/** The number that those bars show in a part of a screenshot. Nothing if they are not there. */
export function numberIn(shot, from = 0, to = 1) {
  const bitsAt = (y) =>
    Array.from({ length: BITS }, (_, bit) => shot.at(from + ((to - from) * (bit + 0.5)) / BITS, y)[1] > 128);
  const [upper, lower] = [bitsAt(0.4), bitsAt(0.6)];
  if (upper.some((bit, index) => bit === lower[index])) return undefined;
  return upper.reduce((sum, bit, index) => sum + (bit << index), 0);
}

/** An eye's pipeline may end at any time. */
function allowClosedPort(...given) {
  const error = given.at(-1);
  if (error.code !== "ECONNREFUSED") throw error;
}

/**
 * Sends each eye's pipeline 30 frames a second, which `sceneOf(eye, number)` makes. The kernel stamps them as they are
 * sent, so they have one capture time however busy the pipelines are. An eye in `rig.covered` gets none.
 */
export async function startRig(sceneOf = counting) {
  const ports = { left: freePort(), right: freePort() };
  const sockets = {};
  for (const eye of Object.keys(ports))
    sockets[eye] = await Bun.udpSocket({ hostname: "127.0.0.1", socket: { error: allowClosedPort } });
  const caps = `video/x-raw,format=RGB,width=${WIDTH},height=${HEIGHT},framerate=30/1`;
  const rig = {
    covered: new Set(),
    /** How long after the left camera the right one fires. */
    skewMs: 0,
    /** Both cameras miss a beat after each so many frames. */
    stumbleEvery: Infinity,
    camera: (eye) =>
      `udpsrc name=${eye} address=127.0.0.1 port=${ports[eye]} socket-timestamp=realtime buffer-size=2000000 caps=${caps}
        ! videoscale method=nearest-neighbour ! videoconvert
        ! video/x-raw,format=I420,width=320,height=180,colorimetry=bt601`,
    streams: (left = PROMPT, right = PROMPT) => ({
      "stream.left": { pipeline: `${rig.camera("left")} ! ${left} ! rtph264pay`, stall_timeout: 60 },
      "stream.right": { pipeline: `${rig.camera("right")} ! ${right} ! rtph264pay`, stall_timeout: 60 },
    }),
  };
  let number = 0;
  let timer;
  const openFor = { left: 0, right: 0 };
  const shoot = () => {
    number++;
    const open = readFileSync("/proc/net/udp", "utf8");
    for (const [eye, port] of Object.entries(ports)) {
      openFor[eye] = open.includes(`:${port.toString(16).toUpperCase().padStart(4, "0")} 00000000:`)
        ? openFor[eye] + 1
        : 0;
      if (eye === "right" && rig.skewMs > 0) Bun.sleepSync(rig.skewMs);
      try {
        if (openFor[eye] > WARM_UP_FRAMES && !rig.covered.has(eye))
          sockets[eye].send(sceneOf(eye, number), port, "127.0.0.1");
      } catch (error) {
        allowClosedPort(error);
      }
    }
    // On a busy machine a frame may be late, but the next one is then not early.
    timer = setTimeout(shoot, (number % rig.stumbleEvery === 0 ? 2000 : 1000) / 30);
  };
  shoot();
  afterTest(() => {
    clearTimeout(timer);
    for (const socket of Object.values(sockets)) socket.close();
  });
  return rig;
}

/** Takes `count` screenshots of the monitor's canvas. Each has `at(x, y)`, in fractions, and `pixel(x, y)`. */
export async function screenshots(page, count) {
  await page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
  const box = await page.locator(".stage canvas").boundingBox();
  const clip = Object.fromEntries(Object.entries(box).map(([key, value]) => [key, Math.round(value)]));
  const pictures = [];
  while (pictures.length < count) pictures.push(await page.screenshot({ clip, caret: "initial" }));
  const [input, output] = ["shots.png", "shots.rgb"].map((name) => join(temporaryFolder(), name));
  writeFileSync(input, Buffer.concat(pictures));
  await must(["ffmpeg", "-v", "error", "-f", "png_pipe", "-i", input, "-f", "rawvideo", "-pix_fmt", "rgb24", output]);
  const bytes = await Bun.file(output).bytes();
  const { width, height } = clip;
  return pictures.map((_, index) => {
    const pixel = (x, y) => {
      const start = 3 * (width * (index * height + y) + x);
      return [...bytes.subarray(start, start + 3)];
    };
    return { width, height, pixel, at: (x, y) => pixel(Math.floor(x * width), Math.floor(y * height)) };
  });
}

export const screenshot = async (page) => (await screenshots(page, 1))[0];

/** Whether the middle of each bar is black. An encoder blurs their edges. */
export function isBlack(shot) {
  const middles = Array.from({ length: BITS }, (_, bit) => [0.4, 0.6].map((y) => shot.at((bit + 0.5) / BITS, y)));
  return Math.max(...middles.flat(2)) < 24;
}

export function badgeIs(page, label) {
  let said;
  const look = async () => {
    said = await page.locator(".caption .badge, .alarm").allTextContents();
    return said.includes(label);
  };
  return until(look, () => `"${label}" and not "${said}" ${page.errors}`, 30_000);
}
