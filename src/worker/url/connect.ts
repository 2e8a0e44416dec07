/** What reads each kind of URL. */
import { formatFor } from "../../media/camera/description";
import { codecOf } from "../../media/codecs";
import { L16 } from "../../media/codecs/pcm";
import { quoted } from "../../media/pipeline/tokens";
import type { TrackFormat } from "../../media/rtp/caps";
import { UserError } from "../../platform/base/errors";
import { block, hasSourceFor } from "../../platform/gst/dynamic";
import type { Element, Pad } from "../../platform/gst/element";
import { AppSrc } from "../../platform/gst/frames";
import { attend, during } from "../attendant";
import { Connection, ONE_TRACK, POLL_INTERVAL_MS, tracksFoundBy, type WhileWaiting } from "./connection";
import { Multipart } from "./multipart";
import { pin } from "./reach";
import { Camera, isCameraUrl, NeedsSrtp } from "./rtsp/camera";

/** No longer than the first video is held anyway. */
const FIRST_AUDIO_MS = 100;
const LIVE_INPUT = "is-live=true format=time max-bytes=0";

/** An RTSP camera's audio, which is RTP already, and which nothing waits for. */
export interface CameraAudio {
  last: Element;
  isPayloader: boolean;
  caps: string;
  unblock(): void;
}

export interface Connected {
  connection: Connection;
  audio?: CameraAudio | undefined;
}

/** Builds what reads the URL with GStreamer's own source, and opens nothing. */
export function parseUrl(url: string): Connection {
  const scheme = url.slice(0, url.indexOf(":")).toLowerCase();
  if (!hasSourceFor(scheme)) {
    throw new UserError(
      `no installed plugin reads ${scheme}:// URLs; rtsp, rtsps, http and https need gstreamer1.0-plugins-good, and srt gstreamer1.0-plugins-bad`,
    );
  }
  if (url.startsWith("file:///dev/")) {
    throw new UserError('a device needs a pipeline with an encoder; "ros3d-stream init" writes one for each camera');
  }
  if (!/^https?$/.test(scheme)) return new Connection(tracksFoundBy(`uridecodebin uri=${quoted(url)}`));
  const connection = new Connection(
    `souphttpsrc location=${quoted(url)} ! identity name=body ! ${tracksFoundBy("decodebin")}`,
  );
  connection.attendants.push(new Multipart(connection, connection.named("body") as Element));
  return connection;
}

/** What a camera calls video may be MPEG-TS, with the audio inside. */
function describeVideo(format: TrackFormat): string {
  const { depayloader, joining } = codecOf(format) ?? {};
  const tracks = depayloader && !joining ? `${depayloader} ! ${ONE_TRACK}` : tracksFoundBy("decodebin");
  return `appsrc name=video ${LIVE_INPUT} ! ${tracks}`;
}

function connectionTo(camera: Camera): Connected {
  const { video, audio } = camera;
  const { clockRate, channels } = audio?.track.offered ?? {};
  const pcm = `decodebin ! audioconvert ! audioresample ! audio/x-raw,rate=${clockRate},channels=${channels} ! ${L16.payloader} pt=97`;
  const connection = new Connection(
    [
      video ? describeVideo(video.format as TrackFormat) : "",
      audio
        ? `bin.( name=sound appsrc name=audio ${LIVE_INPUT} ! ${audio.isDecoded ? pcm : "identity"} name=pay${Number(Boolean(video))} )`
        : "",
    ].join(" "),
  );
  connection.attendants.push(camera);
  const tracks = [video ?? [], audio?.track ?? []].flat();
  camera.feed(
    connection,
    tracks.map((track) => [
      track,
      new AppSrc((connection.named(track.offered.media) as Element).pointer).configure({
        caps: track.format?.caps ?? "",
      }),
    ]),
  );
  const bin = connection.named("audio")?.parent;
  if (!audio || !bin) return { connection };
  if (video) connection.optional = { bin, onError: (message) => camera.dropAudio(message) };
  const last = bin.children.find(({ name }) => name.startsWith("pay")) as Element;
  const format = audio.isDecoded
    ? formatFor({ ...audio.track.offered, encoding: L16.name, payloadType: 97, fields: new Map() })
    : (audio.track.format as TrackFormat);
  return {
    connection,
    audio: { last, isPayloader: audio.isDecoded, caps: format.caps, unblock: block(last.sourcePads[0] as Pad) },
  };
}

async function connectCamera(camera: Camera, whileWaiting: WhileWaiting): Promise<Connected> {
  try {
    await during(camera.start(), () => whileWaiting(camera.silence));
    // The first packets show the codecs.
    const audioBy = performance.now() + FIRST_AUDIO_MS;
    while (
      (camera.video && !camera.video.format) ||
      (camera.audio?.track.received === 0 && performance.now() < audioBy)
    ) {
      whileWaiting(camera.silence);
      await attend([camera], POLL_INTERVAL_MS);
    }
    const connected = connectionTo(camera);
    await connected.connection.waitForTracks(whileWaiting);
    return connected;
  } catch (error) {
    camera.close();
    throw error;
  }
}

/** Resolves once the URL has shown its tracks. */
export async function connect(
  url: string,
  fingerprint: string | undefined,
  whileWaiting: WhileWaiting,
): Promise<Connected> {
  let forGStreamer = url;
  try {
    if (isCameraUrl(url)) return await connectCamera(new Camera(url, fingerprint), whileWaiting);
  } catch (error) {
    if (!(error instanceof NeedsSrtp)) throw error;
    forGStreamer = url.replace(/^(rtsps?):/i, "$1t:");
  }
  const connection = parseUrl(forGStreamer);
  if (fingerprint) await during(pin(url, fingerprint, connection.elements), whileWaiting);
  await connection.waitForTracks(whileWaiting);
  return { connection };
}
