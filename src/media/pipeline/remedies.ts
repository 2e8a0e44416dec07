/** What to do about GStreamer's errors, by their text. Both engines use it. */

const CAMERA_OFF = "the camera may be switched off or unplugged; check its power, its address and its port";
const NETWORK_SOURCE = /^(rtsp[a-z]*src2?|souphttpsrc|curlhttpsrc|https?src|tcpclientsrc|srt(client)?src|rtmp2?src)$/;

export const TRUST_IT = "add it to this system's trusted ones, or write a pipeline whose source does not check it";
const NO_APPSRC =
  "appsrc takes frames only from the program that runs the pipeline, so nothing feeds it here. Have your program " +
  'write them to its standard output, name it in "command = …", and put ' +
  '"fdsrc ! rawvideoparse format=bgr width=640 height=480 framerate=30/1" in the place of appsrc';

const REMEDIES: [RegExp, string][] = [
  [
    /Read-only file system|EROFS/i,
    "the systemd unit allows only the folders that the config named when it was installed: " +
      'run "sudo ros3d-stream service install -c FILE" again, then "sudo systemctl restart ros3d-stream". ' +
      "If that does not help, the disk itself is mounted read-only",
  ],
  [/Timeout while waiting for server|^\w*src\w*:.*timed out/i, `no answer: ${CAMERA_OFF}`],
  [
    /Failed to connect\.|^\w*src\w*:.*(Connection refused|No route to host|is unreachable|Could not connect|Could not establish)/i,
    `the connection was refused or found no way: ${CAMERA_OFF}`,
  ],
  // With libsoup 3, this is all that souphttpsrc says of a connection that failed.
  [/^souphttpsrc\d*: Internal data stream error.*reason error/, CAMERA_OFF],
  [/busy/i, "another program has the device, perhaps a running ros3d-stream"],
  [/Permission denied/i, 'this user lacks access; for a camera, add it to the group "video"'],
  [/Cannot identify device|not a capture device/i, '"ls /dev/v4l/by-id" lists the cameras that are plugged in'],
  [/No such file "~/, 'no shell runs here to replace "~"; write the whole path'],
  [/No such file "[^/]/, "a relative path starts from the daemon's working folder"],
  [/Unsupported transport/i, "if the camera has no RTP over TCP, start its URL with rtspu://"],
  [/Unacceptable TLS certificate/, TRUST_IT],
  [/Unauthorized/, "check the user name and password"],
  [
    /missing a plug-in.*x-rtp.*\)AV1\b/is,
    "AV1 over RTP needs rtpav1depay, from GStreamer's Rust plugins (gst-plugins-rs)",
  ],
  [/missing a plug-in/i, "gstreamer1.0-libav and gstreamer1.0-plugins-bad have most decoders"],
  [/not initialize x26[45]/, "width and height have to be even, and the profile has to fit the format"],
  [
    /(^|: )Invalid component/,
    'RTP carries JPEG only in 4:2:0 and 4:2:2; put "video/x-raw,format=I420 !" before jpegenc',
  ],
];

/** `words` is an error's message with its details. */
export function remedyFor(words: string): string | undefined {
  return REMEDIES.find(([pattern]) => pattern.test(words))?.[1];
}

export function withRemedy(words: string): string {
  const remedy = remedyFor(words);
  return remedy && !words.includes(remedy) ? `${words} (${remedy})` : words;
}

/** The likely cause where a pipeline of these elements gives neither a packet nor an error. */
export function causeOfSilence(elements: { factory: string }[]): string | undefined {
  if (elements.some(({ factory }) => factory === "appsrc")) return NO_APPSRC;
  const source = elements.find(({ factory }) => NETWORK_SOURCE.test(factory));
  return source && `nothing reaches ${source.factory}: ${CAMERA_OFF}`;
}
