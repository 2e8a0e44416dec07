import type { Recording } from "../../features/recording/schemas";

export function titleOf({ name, type, id, loop }: Recording): string {
  return name || `${type === "photo" ? "Photo" : loop ? "Loop" : "Recording"} ${Number.parseInt(id, 10)}`;
}
