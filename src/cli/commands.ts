/** The commands that belong to no feature: the source of their parsing, `--help` and shell completion. */
import type { Command } from "../platform/base/command-line";
import { ca, config, daemonConfig, host, json, pipeline, rendition, sink, stream, token } from "./shared/flags";

export const DAEMON = {
  name: "daemon",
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
} as const satisfies Command;

export const CHECK = {
  name: "check",
  operands: "",
  maxOperands: 0,
  summary: "Validate the config and run each pipeline briefly.",
  flags: { config, stream: pipeline, json },
} as const satisfies Command;

export const INIT = {
  name: "init",
  operands: "[FILE]",
  maxOperands: 1,
  summary: "Find cameras and encoders, and write a config.",
  flags: {},
} as const satisfies Command;

export const GRAPH = {
  name: "graph",
  operands: "[STREAM]",
  maxOperands: 1,
  summary: "Print the negotiated pipeline as Graphviz dot.",
  flags: { config, stream: pipeline },
} as const satisfies Command;

export const PLAY = {
  name: "play",
  operands: "[HOST[:PORT]] [RECEIVE_PORT]",
  maxOperands: 2,
  summary: "Show a device's stream.",
  flags: { config: daemonConfig, stream, rendition, sink, token, ca },
} as const satisfies Command;

export const STATUS = {
  name: "status",
  operands: "[HOST[:PORT]]",
  maxOperands: 1,
  summary: "Show the state of a device's streams.",
  flags: { config: daemonConfig, json, token, ca },
} as const satisfies Command;

export const SET = {
  name: "set",
  operands: "[CONTROL VALUE]",
  maxOperands: 2,
  takesAnyText: true,
  summary: "Change a stream's control, save the controls, or reset them.",
  flags: {
    config: daemonConfig,
    stream: { value: "NAME", help: "the streams, with commas between (default: the first; with no control, all)" },
    save: { help: "then keep the present values of all controls across restarts" },
    reset: { help: "first go back to the config's values, and delete the saved ones" },
    host,
    token,
    ca,
  },
} as const satisfies Command;

export const SNAPSHOT = {
  name: "snapshot",
  operands: "[FILE]",
  maxOperands: 1,
  summary: "Save a stream's current picture as a JPEG.",
  flags: { config: daemonConfig, stream, rendition, host, token, ca },
} as const satisfies Command;

export const SERVICE = {
  name: "service",
  operands: "systemd|systemd-endpoint|avahi|cron|install|uninstall",
  maxOperands: 1,
  summary: "Print, install or remove the service files.",
  flags: {
    config,
    user: { help: "use the user's own systemd instance" },
    avahi: { help: "with install: put Avahi's static service file in place too" },
  },
} as const satisfies Command;

export const COMPLETION = {
  name: "completion",
  operands: "bash|zsh",
  maxOperands: 1,
  summary: "Print a shell completion script.",
  flags: {},
} as const satisfies Command;
