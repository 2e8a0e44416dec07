import { ca, daemonConfig, sink, token } from "../../../cli/shared/flags";
import type { Command } from "../../../platform/base/command-line";

const socket = { value: "PATH", help: "the endpoint service's Unix socket" };

export const ENDPOINT = {
  name: "endpoint",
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
} as const satisfies Command;

export const CTL = {
  name: "ctl",
  operands: "init|enable|disable|status|play|stop|auto|watch",
  maxOperands: 1,
  summary: "Send a command to the endpoint service.",
  flags: { socket },
} as const satisfies Command;
