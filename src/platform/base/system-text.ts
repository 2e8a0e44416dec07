import { readFileSync } from "node:fs";

/** A small file of the system's, which is empty where the system has none. */
export function systemText(path: string): string {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return "";
  }
}
