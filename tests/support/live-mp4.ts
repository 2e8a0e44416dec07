/** Clients of live.mp4. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { readFragment } from "../../src/api/live-mp4";
import { afterTest, temporaryFolder } from "./cleanup";
import { childrenOf, must, run, until } from "./processes";

export const LIVE_MP4 = "/api/v1/streams/stream/live.mp4";

/** Watches over a WebSocket, and resolves once it has been greeted or refused. */
export async function watchMp4(daemon, query = "", headers = {}, stream = "stream") {
  const path = `/api/v1/streams/${stream}/live.mp4`;
  const socket = new WebSocket(`ws://127.0.0.1:${daemon.port}${path}${query}`, { headers });
  afterTest(() => socket.close());
  const viewer = {
    socket,
    pieces: [],
    fragments: (trackId = 1) =>
      viewer.pieces
        .slice(1)
        .map(readFragment)
        .filter((each) => each.trackId === trackId),
    /** Waits for further frames of a track. */
    more(count = 20, trackId = 1) {
      const target = viewer.fragments(trackId).length + count;
      return until(
        () => viewer.fragments(trackId).length >= target,
        () => `fragments: ${JSON.stringify(viewer.greeting)} ${daemon.stderr}`,
        30_000,
      );
    },
    closes: () => until(() => viewer.closeCode, "the socket's end", 30_000),
  };
  socket.onmessage = ({ data }) => {
    if (typeof data === "string") viewer.greeting = JSON.parse(data);
    else viewer.pieces.push(data);
  };
  socket.onclose = ({ code }) => {
    viewer.closeCode = code;
  };
  await until(() => viewer.greeting ?? viewer.closeCode, "a greeting", 40_000);
  return viewer;
}

/** What ffmpeg makes of these pieces: their streams, each decoded frame, and its complaints. */
export async function examine(pieces) {
  const file = join(temporaryFolder(), "live.mp4");
  writeFileSync(file, Buffer.concat(pieces));
  const entries = "stream=codec_name,width,height:frame=media_type,pts_time,key_frame,pict_type";
  const { streams, frames } = JSON.parse(await must(["ffprobe", "-show_entries", entries, "-of", "json", file]));
  const { stderr } = await run(["ffprobe", "-v", "warning", "-count_frames", "-show_streams", file]);
  const of = (kind) => frames.filter(({ media_type }) => media_type === kind);
  return { streams, video: of("video"), audio: of("audio"), complaints: stderr };
}

export async function muxersOf(daemon) {
  const children = childrenOf(daemon.pid);
  const names = await Promise.all(children.map((pid) => Bun.file(`/proc/${pid}/comm`).text().catch(String)));
  return children.filter((_, index) => names[index] === "ros3d-muxer\n");
}
