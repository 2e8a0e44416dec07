import { ca, daemonConfig, host, json, token } from "../../../cli/shared/flags";
import type { Command } from "../../../platform/base/command-line";

export const RECORD = {
  name: "record",
  operands: "start|stop|resume|photo|list|get|export|keep|unkeep|rename|delete [NAME or ID] [FOLDER or NAME]",
  maxOperands: 3,
  takesAnyText: true,
  summary: "Record on a device, and list, fetch, export, protect or delete its recordings.",
  flags: {
    config: daemonConfig,
    stream: { value: "NAME", help: "the streams, with commas between (default: those of the config)" },
    every: { value: "DURATION", help: "photo: take one this often, such as 2s, until record stop" },
    from: { value: "TIME", help: "list, export: from this time, such as 2026-01-02T15:04:05Z or -10m" },
    to: { value: "TIME", help: "list, export: up to this time" },
    out: { value: "FOLDER", help: "export: where the files go" },
    name: { value: "NAME", help: "export: what the files are called (default: the take's name)" },
    "side-by-side": { help: "export: also pack the stereo pair into one video" },
    mcap: { help: "export: also write the video and the data as an MCAP, for Foxglove" },
    ros2: { help: "export: also write them as an MCAP that is a ROS 2 bag" },
    host,
    token,
    ca,
    json,
  },
} as const satisfies Command;
