/** Every command and flag, once: the source of parsing, `--help` and shell completion. */

export interface Flag {
  short?: string;
  /** The placeholder of the flag's value. A flag without one is a switch. */
  value?: string;
  help: string;
}

export interface Command {
  /** The positional arguments as `--help` shows them. */
  operands: string;
  maxOperands: number;
  summary: string;
  flags: Record<string, Flag>;
}

const config = { short: "c", value: "FILE", help: "the config file, INI or TOML" };
const daemonConfig = { ...config, help: "take the address, the port and the token from the daemon's config" };
const pipeline = { short: "s", value: "PIPELINE", help: "the default stream's GStreamer pipeline" };
const json = { help: "print JSON" };
const token = { value: "TOKEN", help: "the access token (default: $ROS3D_TOKEN)" };
const ca = { value: "FILE", help: "the certificate to trust for an https:// device (default: $ROS3D_CA)" };
const stream = { value: "NAME", help: "the stream (default: the device's first)" };
const rendition = { value: "NAME", help: "the rendition (default: main)" };
const host = { value: "HOST[:PORT]", help: "the device (default: localhost)" };
const sink = { value: "DESCRIPTION", help: "the GStreamer sink for the video (default: autovideosink)" };
const socket = { value: "PATH", help: "the endpoint service's Unix socket" };

export const COMMANDS = {
  daemon: {
    operands: "",
    maxOperands: 0,
    summary: "Run the daemon in the foreground. --gst-* flags go to GStreamer.",
    flags: {
      config,
      debug: { short: "d", help: "log every decision" },
      stream: pipeline,
      keepalive: { short: "k", value: "SECONDS", help: "end a session this long after its last sign of life" },
      "if-not-running": { help: "exit quietly if a daemon already has the API port (for cron)" },
    },
  },
  check: {
    operands: "",
    maxOperands: 0,
    summary: "Validate the config and run each pipeline briefly.",
    flags: { config, stream: pipeline, json },
  },
  init: {
    operands: "[FILE]",
    maxOperands: 1,
    summary: "Find cameras and encoders, and write a config.",
    flags: {},
  },
  graph: {
    operands: "[STREAM]",
    maxOperands: 1,
    summary: "Print the negotiated pipeline as Graphviz dot.",
    flags: { config, stream: pipeline },
  },
  play: {
    operands: "[HOST[:PORT]] [RECEIVE_PORT]",
    maxOperands: 2,
    summary: "Show a device's stream.",
    flags: { config: daemonConfig, stream, rendition, sink, token, ca },
  },
  status: {
    operands: "[HOST[:PORT]]",
    maxOperands: 1,
    summary: "Show the state of a device's streams.",
    flags: { config: daemonConfig, json, token, ca },
  },
  set: {
    operands: "CONTROL VALUE",
    maxOperands: 2,
    summary: "Change a control of a running stream.",
    flags: {
      config: daemonConfig,
      stream,
      host,
      token,
      ca,
    },
  },
  record: {
    operands: "start|stop|resume|photo|list|get|keep|unkeep|rename|delete [NAME or ID] [FOLDER or NAME]",
    maxOperands: 3,
    summary: "Record on a device, and list, fetch, protect or delete its recordings.",
    flags: {
      config: daemonConfig,
      stream: { value: "NAME", help: "the streams, with commas between (default: those of the config)" },
      host,
      token,
      ca,
      json,
    },
  },
  snapshot: {
    operands: "[FILE]",
    maxOperands: 1,
    summary: "Save a stream's current picture as a JPEG.",
    flags: { config: daemonConfig, stream, rendition, host, token, ca },
  },
  discover: { operands: "", maxOperands: 0, summary: "List the devices on the network.", flags: { json } },
  endpoint: {
    operands: "",
    maxOperands: 0,
    summary: "Run the viewer-side service.",
    flags: {
      config: daemonConfig,
      camera: { value: "URL", help: "the device (default: $ROS3D_CAMERA, else http://localhost:9918)" },
      socket,
      sink,
      token,
      ca,
    },
  },
  ctl: {
    operands: "init|enable|disable|status|play|stop|auto|watch",
    maxOperands: 1,
    summary: "Send a command to the endpoint service.",
    flags: { socket },
  },
  service: {
    operands: "systemd|systemd-endpoint|avahi|cron|install|uninstall",
    maxOperands: 1,
    summary: "Print, install or remove the service files.",
    flags: {
      config,
      user: { help: "use the user's own systemd instance" },
      avahi: { help: "with install: put Avahi's static service file in place too" },
    },
  },
  completion: { operands: "bash|zsh", maxOperands: 1, summary: "Print a shell completion script.", flags: {} },
} as const satisfies Record<string, Command>;

export type CommandName = keyof typeof COMMANDS;
