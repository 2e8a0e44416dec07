/** The flags that several commands have. */

export const config = { short: "c", value: "FILE", help: "the config file, INI or TOML" };
export const daemonConfig = { ...config, help: "take the address, the port and the token from the daemon's config" };
export const pipeline = { short: "s", value: "PIPELINE", help: "the default stream's GStreamer pipeline" };
export const json = { help: "print JSON" };
export const token = { value: "TOKEN", help: "the access token (default: $ROS3D_TOKEN)" };
export const ca = { value: "FILE", help: "the certificate to trust for an https:// device (default: $ROS3D_CA)" };
export const stream = { value: "NAME", help: "the stream (default: the device's first)" };
export const rendition = { value: "NAME", help: "the rendition (default: main)" };
export const host = { value: "HOST[:PORT]", help: "the device (default: localhost)" };
export const sink = { value: "DESCRIPTION", help: "the GStreamer sink for the video (default: autovideosink)" };
