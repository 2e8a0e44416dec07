/** What a reload has to do about the difference between two configs. */
import type { Config, StreamConfig } from "./config";
import { type Key, SECTIONS, type SectionName } from "./schema";

/** The changed keys that a running daemon cannot apply, each as "[api] port". */
export function keysNeedingRestart(old: Config, next: Config): string[] {
  return (Object.keys(SECTIONS) as SectionName[]).flatMap((section) => {
    const before: Record<string, unknown> = old[section];
    const after: Record<string, unknown> = next[section];
    return Object.entries<Key>(SECTIONS[section])
      .filter(([name, key]) => key.needsRestart && !Bun.deepEquals(before[name], after[name]))
      .map(([name]) => `[${section}] ${name}`);
  });
}

export function needsNewWorker(old: StreamConfig, next: StreamConfig): boolean {
  return old.pipeline !== next.pipeline || !Bun.deepEquals(old.command, next.command);
}

/** `next`, with the keys that need a restart as they are in `running`. */
export function withKeysFrom(running: Config, next: Config): Config {
  const sections = (Object.keys(SECTIONS) as SectionName[]).map((section) => {
    const keys: Record<string, Key> = SECTIONS[section];
    const kept = Object.entries(running[section]).filter(([name]) => keys[name]?.needsRestart);
    return [section, { ...next[section], ...Object.fromEntries(kept) }];
  });
  const config: Config = { ...next, ...Object.fromEntries(sections) };
  // With its plain ports still on loopback, the device would be out of reach.
  return running.tls.only && !next.tls.certificate ? { ...config, tls: running.tls } : config;
}
