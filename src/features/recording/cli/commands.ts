import { ca, daemonConfig, host, json, token } from "../../../cli/shared/flags";
import type { Command } from "../../../platform/base/command-line";

export const RECORD = {
  name: "record",
  operands: "start|stop|resume|photo|list|get|keep|unkeep|rename|delete [NAME or ID] [FOLDER or NAME]",
  maxOperands: 3,
  takesAnyText: true,
  summary: "Record on a device, and list, fetch, protect or delete its recordings.",
  flags: {
    config: daemonConfig,
    stream: { value: "NAME", help: "the streams, with commas between (default: those of the config)" },
    host,
    token,
    ca,
    json,
  },
} as const satisfies Command;
