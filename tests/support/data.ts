/** A program on the device, a client of the WebSocket, and readers of what is recorded and exported. */
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { McapIndexedReader } from "@mcap/core";
import { afterTest } from "./cleanup";
import { freePort } from "./network";
import { must, until } from "./processes";
import { counting, numberIn, PROMPT, startRig } from "./stereo";

function inbox() {
  const heard = [];
  return {
    heard,
    of: (topic) => heard.filter((each) => each.topic === topic).map(({ data }) => data),
    next: (fits, from = 0) =>
      until(
        () => heard.slice(from).find(fits),
        () => `${fits} in ${JSON.stringify(heard.slice(-10))}`,
      ),
  };
}

/** `section` is the daemon's [data] for it. What it hears has `at`, the time of its arrival. */
export async function deviceProgram() {
  const box = inbox();
  const listen = freePort();
  const data = (_, bytes) => box.heard.push({ ...JSON.parse(bytes), at: performance.timeOrigin + performance.now() });
  const socket = await Bun.udpSocket({ hostname: "127.0.0.1", socket: { data, error: () => undefined } });
  const timers = [];
  afterTest(() => {
    for (const timer of timers) clearInterval(timer);
    socket.close();
  });
  const sendText = (text) => {
    try {
      return socket.send(text, listen, "127.0.0.1");
    } catch (error) {
      // The daemon may not be there yet, or any more.
      if (error.code !== "ECONNREFUSED") throw error;
    }
  };
  const send = (topic, data, time) => sendText(JSON.stringify({ topic, data, time }));
  return {
    ...box,
    section: { listen, send_to: `127.0.0.1:${socket.port}` },
    send,
    sendText,
    /** Sends `topic` with a count from 0, at a steady rate. The result has how many, and stops it. */
    count(topic, perSecond, dataOf = (count) => count) {
      const began = performance.now();
      const counter = { sent: 0, stop: () => clearInterval(timer) };
      const timer = setInterval(() => {
        const due = ((performance.now() - began) * perSecond) / 1000;
        // After a pause of its own it catches up gently, since a burst would overflow any socket.
        for (let burst = 0; counter.sent < due && burst < 20; burst++) send(topic, dataOf(counter.sent++), Date.now());
      }, 4);
      timers.push(timer);
      return counter;
    },
  };
}

export const listensForData = (daemon) => until(() => daemon.stderr.includes("data: listening"), "the data port");

export async function dataSocket(daemon, query = "", options = undefined) {
  const box = inbox();
  const socket = new WebSocket(`ws://127.0.0.1:${daemon.port}/api/v1/data${query}`, options);
  afterTest(() => socket.terminate());
  socket.onmessage = ({ data }) => box.heard.push(JSON.parse(data));
  await new Promise((resolve, reject) => Object.assign(socket, { onopen: resolve, onerror: reject }));
  return { ...box, socket, send: (topic, data, more) => socket.send(JSON.stringify({ topic, data, ...more })) };
}

/** A camera that draws a counter into each frame, and has the program send it as that frame is captured. */
export async function countingCamera(program, encoder = PROMPT) {
  const rig = await startRig((eye, number) => {
    if (eye === "left") program.send("counter", number % 256, Date.now());
    return counting(eye, number);
  });
  return { ...rig.streams(encoder)["stream.left"], on_demand: false };
}

/** For each of the next frames of the page's player: the number that is drawn in it, and the counter that came with it. */
export async function shownCounters(page, frames) {
  const seen = await page.evaluate((wanted) => {
    const player = document.querySelector("ros3d-player");
    const context = new OffscreenCanvas(16, 10).getContext("2d", { willReadFrequently: true });
    const seen = [];
    return new Promise((resolve) => {
      player.addEventListener("frame", function onFrame({ detail }) {
        context.drawImage(player.querySelector("video"), 0, 0, 16, 10);
        const green = context.getImageData(0, 0, 16, 10).data.filter((_, index) => index % 4 === 1);
        if (seen.push({ green: [...green], counter: detail.data.counter }) < wanted) return;
        player.removeEventListener("frame", onFrame);
        resolve(seen);
      });
    });
  }, frames);
  return seen.map(({ green, counter }) => ({
    drawn: numberIn({ at: (x, y) => [0, green[16 * Math.floor(10 * y) + Math.floor(16 * x)]] }),
    counter,
  }));
}

export function recordedMessages(daemon, { id, data_files }) {
  return data_files.flatMap(({ url }) =>
    readFileSync(join(daemon.shelf, id, basename(url)), "utf8")
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line)),
  );
}

/** As Python reads it. */
export async function rowsOf(path) {
  const script = "import csv, json, sys; print(json.dumps(list(csv.DictReader(open(sys.argv[1], newline='')))))";
  return JSON.parse(await must(["/usr/bin/python3", "-c", script, path]));
}

/** By topic, each with its schema and its messages. */
export async function readMcap(path) {
  const bytes = await Bun.file(path).bytes();
  const read = async (at, length) => bytes.subarray(Number(at), Number(at + length));
  const reader = await McapIndexedReader.Initialize({ readable: { size: async () => BigInt(bytes.length), read } });
  const messages = await Array.fromAsync(reader.readMessages({ validateCrcs: true }));
  const topics = Array.from(reader.channelsById.values(), ({ id, topic, schemaId, messageEncoding }) => [
    topic,
    {
      schema: reader.schemasById.get(schemaId),
      encoding: messageEncoding,
      messages: messages.filter(({ channelId }) => channelId === id),
    },
  ]);
  return { profile: reader.header.profile, topics: Object.fromEntries(topics) };
}
