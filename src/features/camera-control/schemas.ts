import { type Static, Type } from "@sinclair/typebox";
import { oneOf } from "../../api/schema-parts";

const NO_COMMAND = "Command must contain 'command' field";

function unknownCommand({ value }: { value: unknown }): string {
  // Printing a deeply nested value would overflow the stack.
  return value === undefined
    ? NO_COMMAND
    : `Unknown command: ${value && typeof value === "object" ? "not a text" : value}`;
}

export const CameraCommand = Type.Object(
  { command: oneOf(["INIT", "START_STREAM", "STOP_STREAM", "STATUS"], { error: unknownCommand }) },
  { error: NO_COMMAND },
);

export const CameraReply = Type.Object({
  status: oneOf(["OK", "ERROR"]),
  message: Type.String(),
  stream_url: Type.Optional(Type.String()),
  camera_status: Type.Optional(oneOf(["active", "inactive"])),
  streaming: Type.Optional(oneOf(["true", "false"])),
  error: Type.Optional(Type.String()),
});

export type CameraReply = Static<typeof CameraReply>;
