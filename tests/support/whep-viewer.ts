/** A bare WHEP player in a real browser. Unlike the page, it has nothing to fall back on, and pulls one stream alone. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { openPage, startBrowser } from "./browser";
import { temporaryFolder } from "./cleanup";
import { until } from "./processes";

/** A document of the daemon's origin that does nothing. */
export const blankPageOf = (url) => `${url}/nothing`;

/** With `host`, it runs on that machine. */
export async function chromiumAt(url, host) {
  return host ? chromiumOn(host, blankPageOf(url)) : openPage(await startBrowser(), blankPageOf(url));
}

/** Returns the path of a program that runs Chromium there. */
export function chromiumPathOn(host) {
  const executablePath = join(temporaryFolder(), "chromium");
  const command = host.inside([Bun.which("chromium") ?? "chromium-browser"]).join(" ");
  writeFileSync(executablePath, `#!/bin/sh\nexec ${command} "$@"\n`, { mode: 0o700 });
  return executablePath;
}

export async function chromiumOn(host, url = "about:blank") {
  return openPage(await startBrowser({ executablePath: chromiumPathOn(host) }), url);
}

/** Runs in the browser. */
async function connect({ path, without }) {
  const peer = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
  for (const kind of ["video", "audio"]) {
    const transceiver = peer.addTransceiver(kind, { direction: "recvonly" });
    const isKept = ({ mimeType, sdpFmtpLine }) => !`${mimeType} ${sdpFmtpLine}`.includes(without);
    if (without) transceiver.setCodecPreferences(RTCRtpReceiver.getCapabilities(kind).codecs.filter(isKept));
  }
  const offer = await peer.createOffer();
  const headers = { "Content-Type": "application/sdp" };
  const response = await fetch(`/whep/${path}`, { method: "POST", headers, body: offer.sdp });
  if (!response.ok) {
    peer.close();
    return { refusal: `${response.status} ${(await response.json()).error.message}` };
  }
  const sdp = await response.text();
  const video = document.body.appendChild(document.createElement("video"));
  const tracks = [];
  peer.ontrack = ({ track }) => tracks.push(track);
  await peer.setLocalDescription(offer);
  await peer.setRemoteDescription({ type: "answer", sdp });
  video.srcObject = new MediaStream(tracks);
  // Audio that is not played has no energy.
  video.play().catch(() => undefined);
  window.viewers ??= [];
  return { id: window.viewers.push({ peer, video }) - 1, location: response.headers.get("Location") };
}

/** Runs in the browser. */
async function statistics({ id, kind }) {
  const report = await window.viewers[id].peer.getStats();
  const inbound = [...report.values()].find((each) => each.type === "inbound-rtp" && each.kind === kind);
  const codec = report.get(inbound?.codecId)?.mimeType.split("/")[1].toUpperCase();
  return { ...inbound, codec, sender: report.get(inbound?.remoteId) };
}

/**
 * `path` is what follows /whep/. Codecs whose type or parameters have the text `without` are not offered.
 * A refusal is thrown, with its status.
 */
export async function watch(tab, path = "stream", { without } = {}) {
  const { id, location, refusal } = await tab.evaluate(connect, { path, without });
  if (refusal) throw new Error(refusal);
  const stats = (kind = "video") => tab.evaluate(statistics, { id, kind });
  const grows = async (kind, figure, by) => {
    let latest = await stats(kind);
    const wanted = (latest[figure] ?? 0) + by;
    const isThere = async () => {
      await Bun.sleep(100);
      latest = await stats(kind);
      return latest[figure] >= wanted && latest;
    };
    return until(isThere, () => `${figure} of ${path}: ${JSON.stringify(latest)}`, 30_000);
  };
  return {
    stats,
    /** Waits for further decoded frames, and returns the video's statistics. */
    sees: (frames = 15) => grows("video", "framesDecoded", frames),
    /** Waits for about a third of a second more of a test tone, and returns the audio's statistics. */
    hears: (energy = 0.2) => grows("audio", "totalAudioEnergy", energy),
    leave: () =>
      tab.evaluate(
        async (viewer) => {
          await fetch(viewer.location, { method: "DELETE" });
          window.viewers[viewer.id].peer.close();
          window.viewers[viewer.id].video.remove();
        },
        { id, location },
      ),
  };
}

/** Config sections for streams of these names and pipelines, each of which stops as soon as its viewer has left. */
export function streamsOf(pipelines, keys = {}) {
  const section = ([name, pipeline]) => [`stream.${name}`, { pipeline, linger: 0, ...keys }];
  return Object.fromEntries(Object.entries(pipelines).map(section));
}

/** The reasons for a stream's automatic renditions, by their names. */
export async function conversionsOf(daemon, name = "stream") {
  const { streams } = (await daemon.admin("GET", "/api/v1/status")).body;
  const automatic = streams.find((stream) => stream.name === name).renditions.filter(({ automatic }) => automatic);
  return Object.fromEntries(automatic.map((rendition) => [rendition.name, rendition.reason]));
}
