/** Where an element comes from. The registry cannot say this of one that is not installed, hence a list. */

/** By Debian package, less its "gstreamer1.0-". The first match counts. */
const PACKAGES: [string, string][] = [
  ["libav", "av(enc|dec|mux|demux)_.+ avdeinterlace"],
  ["x", "(text|clock|time)overlay textrender xv?imagesink"],
  ["alsa", "alsa(src|sink|midisrc)"],
  ["gl", "gl(upload|download|imagesink|color.+|video.+|shader|effects.*|stereo.+|testsrc|transformation|overlay)"],
  ["vaapi", "vaapi.+"],
  ["libcamera", "libcamerasrc"],
  ["pipewire", "pipewire(src|sink)"],
  ["nice", "nice(src|sink)"],
  ["rtsp", "rtspclientsink"],
  ["gtk3", "gtk(gl)?sink"],
  ["plugins-ugly", "x264enc mpeg2dec a52dec asfdemux rtpasfdepay dvdreadsrc"],
  [
    "plugins-bad",
    `(h26[345]|av1|vp9|vc1|mpeg4?video|jpeg(2000)?|png|opus|ts|pcap|ivf)parse h26[45]timestamper x265enc libde265dec
    (openh264|openjpeg|av1|webp|srtp|gsm|sbc)(enc|dec) svt(av1|hevc)enc voaacenc faa[cd] mpeg2enc
    mpeg[tp]smux tsdemux mpegpsdemux mxf(de)?mux (srt|rist|rtmp2?|rtp|shm|inter(video|audio)|proxy)(src|sink)
    srt(client|server)(src|sink) hlssink2? (hls|dash|sdp)demux dashsink sdpsrc webrtc(bin|dsp) gdp(de)?pay
    rtp(asf|src)pay decklink.+ dvbsrc dc1394src uvch264.+ rfbsrc bayer2rgb rgb2bayer auto(video)?convert interlace
    (kms|wayland|fbdev|fpsdisplay|fakevideo|fakeaudio)sink curl.+ (rsvg|qr)overlay timecodestamper watchdog netsim
    gaussianblur coloreffects zebrastripe zbar va((h26[45]|av1|vp[89]|jpeg)(lp)?(enc|dec)|postproc)
    nvh26[45](enc|dec) cuda.+ (msdk|qsv|v4l2sl).+`,
  ],
  [
    "plugins-good",
    `rtp(?!av1)\\w+pay rtp(bin|jitterbuffer|session|mux|funnel|(pt|ssrc)demux|rtx.+) rtspsrc udpsrc (multi|dyn)?udpsink
    v4l2.+ rpicamsrc ximagesrc pulse(src|sink) auto(video|audio)(src|sink) souphttpsrc
    (jpeg|png|vp[89]|alaw|mulaw|flac|speex)(enc|dec) lamemp3enc wav(enc|parse) (aac|ac3|mpegaudio|flac)parse
    (qt|avi|flv|matroska|multipart)(de)?mux (mp4|webm)mux (splitmux|multifile)(src|sink) imagefreeze imagesequencesrc
    video(flip|crop|box|balance|mixer) aspectratiocrop deinterlace (de)?interleave alpha gamma level
    (gdkpixbuf|cairo)overlay capssetter rndbuffersize progressreport audio(amplify|dynamic|echo|panorama)`,
  ],
  [
    "plugins-base",
    `(video|audio)(testsrc|convert|rate) video(convert)?scale audio(resample|mixer) volume compositor app(src|sink)
    (opus|vorbis|theora)(enc|dec) ogg(de)?mux (uri)?decodebin3? (parse|play|encode|urisource)bin
    tcp(client|server)(src|sink) raw(video|audio)parse gio(src|sink)`,
  ],
];

/** The Debian package that has the element, if the list knows. */
export function packageOf(factory: string): string | undefined {
  const found = PACKAGES.find(([, names]) => new RegExp(`^(${names.replace(/\s+/g, "|")})$`).test(factory));
  return found && `gstreamer1.0-${found[0]}`;
}

/** Elements that no package alone provides. */
const CONDITIONS: [RegExp, string][] = [
  [/^nv(v4l2|argus|vidconv|videoconvert|jpeg|compositor|egl|3d|drm)/, "it comes with NVIDIA's JetPack, on a Jetson"],
  [/^mpp/, "it comes with Rockchip's own GStreamer plugins, on a Rockchip board"],
  [
    /^v4l2(\w+(enc|dec)|convert)$/,
    "it appears only where the kernel has such a codec and this user may open /dev/video*",
  ],
  [/^(va(api)?|msdk|qsv)(h26|av1|vp|jpeg|mpeg|post)/, "it appears only with a VA-API driver and access to /dev/dri"],
  [/^rtpav1(de)?pay$/, "it comes with GStreamer's Rust plugins (gst-plugins-rs)"],
  [/^(nvh26|cuda)/, "it appears only with NVIDIA's driver"],
  [/^(ksvideo|mfvideo|dshow|d3d|dx9|wasapi|directsound)/, "it exists only on Windows; here a camera is v4l2src"],
  [/^(avf|osx|vtenc|vtdec)/, "it exists only on macOS; here a camera is v4l2src"],
];

export function conditionOf(factory: string): string | undefined {
  return CONDITIONS.find(([names]) => names.test(factory))?.[1];
}
