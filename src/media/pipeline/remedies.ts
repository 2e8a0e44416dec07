/** What to do about GStreamer's errors, by their text. Both engines use it. */

export const NETWORK_SOURCE = /^(rtspsrc2?|uridecodebin3?)$/;

const NO_CAMERA = "check the camera's power, its address and its port";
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
  [/Timeout while waiting for server|^\w*src\w*:.*timed out/i, `no answer came; ${NO_CAMERA}`],
  [
    /Failed to connect\.|^\w*src\w*:.*(Connection refused|No route to host|is unreachable|Could not connect|Could not establish)/i,
    `no connection came about; ${NO_CAMERA}`,
  ],
  [/busy/i, "another program has the device, perhaps a running ros3d-stream"],
  [/Permission denied/i, 'this user lacks access; for a camera, add it to the group "video"'],
  [/Cannot identify device|not a capture device/i, '"ls /dev/v4l/by-id" lists the cameras that are plugged in'],
  [/No such file "~/, 'no shell runs here to replace "~"; write the whole path'],
  [/No such file "[^/]/, "a relative path starts from the daemon's working folder"],
  [/Unsupported transport/i, "if the camera has no RTP over TCP, start its URL with rtspu://"],
  [/Unacceptable TLS certificate/, 'name the camera\'s certificate in "fingerprint", which needs the native engine'],
  [
    /Unauthorized/,
    "the login was refused. GStreamer answers Basic and MD5 digests only, so a camera set to SHA-256 refuses even the right user name and password",
  ],
  [
    /missing a plug-in.*x-rtp.*\)AV1\b/is,
    "AV1 over RTP needs rtpav1depay, from GStreamer's Rust plugins (gst-plugins-rs)",
  ],
  [/missing a plug-in/i, "gstreamer1.0-libav and gstreamer1.0-plugins-bad have most decoders"],
  [/not initialize x26[45]/, "width and height have to be even, and the profile has to fit the format"],
];

/** `words` is an error's message with its details. */
export function remedyFor(words: string): string | undefined {
  return REMEDIES.find(([pattern]) => pattern.test(words))?.[1];
}

export function withRemedy(words: string): string {
  const remedy = remedyFor(words);
  return remedy && !words.includes(remedy) ? `${words} (${remedy})` : words;
}

/** The cause, where these elements can give neither a packet nor an error. */
export function causeOfSilence(elements: { factory: string }[]): string | undefined {
  return elements.some(({ factory }) => factory === "appsrc") ? NO_APPSRC : undefined;
}
