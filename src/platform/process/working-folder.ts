import { statSync } from "node:fs";

const STARTED_IN = process.cwd();

/**
 * Moves into the folder that now has the name of the one this process started in, so that relative paths follow a
 * deployment that replaces it. While there is none it moves to /proc, where no file can be made by mistake.
 */
export function followWorkingFolder(): void {
  try {
    const [named, ours] = [STARTED_IN, "."].map((path) => statSync(path, { throwIfNoEntry: false }));
    if (named?.ino !== ours?.ino || named?.dev !== ours?.dev) process.chdir(named ? STARTED_IN : "/proc");
  } catch {
    // A folder that this user cannot reach by its name still works as it is.
  }
}
