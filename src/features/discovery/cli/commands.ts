import { json } from "../../../cli/shared/flags";
import type { Command } from "../../../platform/base/command-line";

export const DISCOVER = {
  name: "discover",
  operands: "",
  maxOperands: 0,
  summary: "List the devices on the network.",
  flags: { json },
} as const satisfies Command;
