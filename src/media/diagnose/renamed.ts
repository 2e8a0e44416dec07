/** Names that old tutorials still use, which no registry remembers. */

/** Each with its successors, the likeliest first. */
const ELEMENTS: [RegExp, ...string[]][] = [
  [/^(ffmpegcolorspace|colorspace|cogcolorspace)$/, "videoconvert"],
  [/^(ffvideoscale|cogscale)$/, "videoscale"],
  [/^ffdeinterlace$/, "deinterlace"],
  [/^(ff|av)enc_(h264|libx264)$/, "x264enc"],
  [/^ff(enc|dec|mux|demux)_(.+)$/, "av$1_$2"],
  [/^(decodebin|playbin|videomixer)2$/, "$1"],
  [/^gst(rtp\w+)$/, "$1"],
  [/^(mpegtsdemux|flutsdemux)$/, "tsdemux"],
  [/^mpegtsparse$/, "tsparse"],
  [/^(mad|flump3dec)$/, "mpg123audiodec"],
  [/^mp3parse$/, "mpegaudioparse"],
  [/^lame$/, "lamemp3enc"],
  [/^legacyh264parse$/, "h264parse"],
  [/^v4lsrc$/, "v4l2src"],
  [/^gnomevfs(src|sink)$/, "gio$1"],
  [/^cairo(text|time)overlay$/, "$1overlay"],
  [/^(rpicamsrc)$/, "libcamerasrc"],
  [/^nvcamerasrc$/, "nvarguscamerasrc"],
  [/^omx(h26[45]|vp[89])enc$/, "v4l2$1enc", "nvv4l2$1enc"],
  [/^omx(h26[45])dec$/, "v4l2$1dec", "nvv4l2decoder"],
  [/^vaapi(en|de)code_(\w+)$/, "vaapi$2$1c"],
];

export function successorsOf(factory: string): string[] {
  const [old, ...successors] = ELEMENTS.find(([name]) => name.test(factory)) ?? [];
  return old ? successors.map((successor) => factory.replace(old, successor)) : [];
}

/** GStreamer 0.10 had a media type for each family of raw formats. */
export function modernMediaType(type: string): string | undefined {
  return type.match(/^((?:video|audio)\/x-raw)-(yuv|rgb|gray|int|float)$/)?.[1];
}
