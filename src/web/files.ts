/** The page's files. The build runs this module, and only its results go into the binary. */
import { readFileSync } from "node:fs";
import { join } from "node:path";

function contentOf(name: string): string {
  return readFileSync(join(import.meta.dir, name), "utf8");
}

function bundleOf(name: string): string {
  const command = [process.execPath, "build", "--production", "--target=browser", join(import.meta.dir, name)];
  const { success, stdout, stderr } = Bun.spawnSync(command, { cwd: join(import.meta.dir, "../..") });
  if (!success) throw new Error(stderr.toString());
  return stdout.toString();
}

export const html: string = contentOf("index.html");
export const icon: string = contentOf("icon.svg");
export const script: string = bundleOf("main.tsx");
export const player: string = bundleOf("player/element.tsx");
export const style: string = bundleOf("main.css");
