/** A source for each of the product's codecs, with what ffmpeg calls it. */

import { join } from "node:path";
import { CODECS } from "../../src/media/codecs";
import { temporaryFolder } from "./cleanup";
import { X264 } from "./daemon";
import { must } from "./processes";
import { av1Relay, ffmpegSender, relayOf } from "./relays";

export const TONE_HZ = 440;
const PICTURE = "videotestsrc is-live=true pattern=ball ! video/x-raw,format=I420,width=176,height=144,framerate=25/1";
const VPX = "deadline=1 cpu-used=8 lag-in-frames=0 keyframe-max-dist=12";
const video = (elements) => `${PICTURE} ! ${elements}`;
const relayed = (encoder, caps) => () =>
  relayOf(
    ffmpegSender(`-re -f lavfi -i testsrc=size=176x144:rate=25 -c:v ${encoder} -g 12 -f rtp rtp://127.0.0.1:PORT`),
    caps,
  );
const audio = (rate, elements) =>
  `audiotestsrc is-live=true freq=${TONE_HZ} samplesperbuffer=${rate / 50} ! audio/x-raw,rate=${rate},channels=1 ! audioconvert ! ${elements}`;

/** By encoding name: the pipeline, what ffmpeg calls the codec, and what it calls a recording of it if that differs. */
const SOURCES = {
  H264: [video(`${X264} key-int-max=12 ! rtph264pay`), "h264"],
  H265: [video("x265enc tune=zerolatency speed-preset=ultrafast key-int-max=12 ! rtph265pay"), "hevc"],
  VP8: [video(`vp8enc ${VPX} ! rtpvp8pay`), "vp8"],
  VP9: [video(`vp9enc ${VPX} ! rtpvp9pay`), "vp9"],
  AV1: [av1Relay, "av1"],
  JPEG: [video("jpegenc ! rtpjpegpay"), "mjpeg"],
  "MP4V-ES": [relayed("mpeg4", "encoding-name=MP4V-ES,payload=96"), "mpeg4"],
  MPV: [relayed("mpeg2video", "payload=32"), "mpeg2video"],
  RAW: [video("rtpvrawpay"), "rawvideo"],
  MP2T: [video(`${X264} key-int-max=12 ! mpegtsmux ! rtpmp2tpay`), "h264"],
  "MPEG4-GENERIC": [audio(48_000, "avenc_aac ! rtpmp4gpay"), "aac"],
  "MP4A-LATM": [audio(48_000, "avenc_aac ! rtpmp4apay"), "aac"],
  OPUS: [audio(48_000, "opusenc ! rtpopuspay"), "opus"],
  MPA: [audio(48_000, "lamemp3enc ! mpegaudioparse ! rtpmpapay"), "mp3"],
  VORBIS: [audio(48_000, "vorbisenc ! rtpvorbispay"), "vorbis", "pcm_s16le"],
  PCMA: [audio(8000, "alawenc ! rtppcmapay"), "pcm_alaw"],
  PCMU: [audio(8000, "mulawenc ! rtppcmupay"), "pcm_mulaw"],
  G722: [audio(16_000, "avenc_g722 ! rtpg722pay"), "adpcm_g722"],
  G726: [audio(8000, "avenc_g726 ! rtpg726pay force-aal2=false"), "adpcm_g726le", "adpcm_g726"],
  AC3: [audio(48_000, "avenc_ac3 ! ac3parse ! rtpac3pay"), "ac3"],
  L16: [audio(16_000, "rtpL16pay"), "pcm_s16be", "pcm_s16le"],
  L24: [audio(48_000, "rtpL24pay"), "pcm_s24be", "pcm_s24le"],
};

/** Two that GStreamer sends, and the product has no descriptor of. */
const STRANGERS = [
  [{ name: "H263", media: "video" }, video("avenc_h263p gop-size=12 ! rtph263ppay"), "h263", "mjpeg"],
  [{ name: "SPEEX", media: "audio" }, audio(16_000, "speexenc ! rtpspeexpay"), "speex", "pcm_s16le"],
];

export const SAMPLES = [
  ...CODECS.map((codec) => {
    if (!SOURCES[codec.name]) throw new Error(`${import.meta.file} has no source of ${codec.name}`);
    return [codec, ...SOURCES[codec.name]];
  }),
  ...STRANGERS,
].map(([codec, source, sent, recorded = sent]) => ({ ...codec, source, sent, recorded }));

/** Each video with an audio, so that half as many streams try them all. */
function pairsOf(samples) {
  const { video: videos, audio: audios } = Object.groupBy(samples, ({ media }) => media);
  return Array.from({ length: Math.max(videos.length, audios.length) }, (_, index) => {
    const [video, audio] = [videos[index] ?? videos[0], audios[index] ?? audios[0]];
    return { name: `${video.name}-${audio.name}`.toLowerCase(), video, audio };
  });
}

export const PAIRS = pairsOf(SAMPLES);

const isInstalled = (factory) => Bun.spawnSync(["gst-inspect-1.0", "--exists", factory]).success;

/** What a URL may bring with this GStreamer. MPEG-1 shares its descriptor with MPEG-2. */
export const URL_PAIRS = pairsOf([
  ...SAMPLES.filter(({ caps, payloader }) => caps && isInstalled(payloader)),
  { name: "MPEG1", media: "video", sent: "mpeg1video", recorded: "mpeg1video" },
]);

export async function filmOf({ video, audio }) {
  const film = join(temporaryFolder(), "film.mkv");
  const codec = audio.sent.replace("g726le", "g726").replace(/opus|vorbis/, "lib$&");
  const rate = codec.includes("g722") ? 16_000 : /law|g726/.test(codec) ? 8000 : 48_000;
  const sources = `-f lavfi -i testsrc=size=176x144:rate=25 -f lavfi -i sine=${TONE_HZ}:r=${rate} -t 8`;
  const picture = `-pix_fmt ${video.sent === "mjpeg" ? "yuvj420p -huffman default -force_duplicated_matrix 1" : "yuv420p"}`;
  const encoders = `-g 12 -bf 0 -preset ultrafast -deadline realtime -cpu-used 8 -c:v ${video.sent} -c:a ${codec}`;
  await must(["ffmpeg", ...`${sources} ${picture} ${encoders}`.split(" "), film]);
  return film;
}

/** A relay's frames are dated as they arrive. `afterRelay` may have elements for that, each with its "!". */
export async function pipelineOf({ video, audio }, afterRelay = "") {
  // udpsrc would otherwise take one packet for each time that its sink waits out the audio encoder's latency.
  const relay = async () => `${(await video.source()).replace(" name=pay0", "")} ! ${afterRelay}queue`;
  const first = typeof video.source === "string" ? video.source : await relay();
  return `${first} name=pay0 ${audio.source} name=pay1`;
}
