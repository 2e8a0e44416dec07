import type { Complaint } from "../gst/pipeline";

const REMEDIES: [RegExp, string][] = [
  [/busy/i, "another program has the device, perhaps a running ros3d-stream"],
  [/Permission denied/i, 'this user lacks access; for a camera, add it to the group "video"'],
  [/Cannot identify device|not a capture device/i, '"ls /dev/v4l/by-id" lists the cameras that are plugged in'],
  [/No such file "~/, 'no shell runs here to replace "~"; write the whole path'],
  [/No such file "[^/]/, "a relative path starts from the daemon's working folder"],
  [/Unauthorized/, "check the user name and password"],
  [/missing a plug-in/i, "gstreamer1.0-libav and gstreamer1.0-plugins-bad have most decoders"],
  [/not initialize x26[45]/, "width and height have to be even, and the profile has to fit the format"],
  [/^Invalid component/, 'RTP carries JPEG only in 4:2:0 and 4:2:2; put "video/x-raw,format=I420 !" before jpegenc'],
];

/** A complaint in the element's own words, less the source file and line that start its details. */
export function wordsOfComplaint({ source, message, debug }: Complaint): string {
  const words = `${message} ${debug.split("\n").slice(1).join(" ")}`.trim();
  const remedy = REMEDIES.find(([pattern]) => pattern.test(words))?.[1];
  return `${source}: ${words}${remedy ? ` (${remedy})` : ""}`;
}
