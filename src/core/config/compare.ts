/** What a reload has to do about the difference between two configs. */
import type { Config, StreamConfig } from "./config";
import { type Schema, sectionOf } from "./schema";

function keysFixedAtStart({ sections }: Schema): [section: string, key: string][] {
  return Object.entries(sections).flatMap(([section, keys]) =>
    Object.entries(keys).flatMap(([name, key]): [string, string][] => (key.needsRestart ? [[section, name]] : [])),
  );
}

/** The changed keys that a running daemon cannot apply, each as "[api] port". */
export function keysNeedingRestart(schema: Schema, old: Config, next: Config): string[] {
  return keysFixedAtStart(schema)
    .filter(([section, key]) => !Bun.deepEquals(sectionOf(old, section)[key], sectionOf(next, section)[key]))
    .map(([section, key]) => `[${section}] ${key}`);
}

export function needsNewWorker(old: StreamConfig, next: StreamConfig): boolean {
  return (
    old.pipeline !== next.pipeline || old.fingerprint !== next.fingerprint || !Bun.deepEquals(old.command, next.command)
  );
}

/** `next`, with the keys that need a restart as they are in `running`. */
export function withKeysFrom(schema: Schema, running: Config, next: Config): Config {
  let config: Config = { ...next, plainPortsAreLocal: running.plainPortsAreLocal };
  for (const [section, key] of keysFixedAtStart(schema))
    config = { ...config, [section]: { ...sectionOf(config, section), [key]: sectionOf(running, section)[key] } };
  return schema.parts.reduce((so, part) => part.onReload?.(running, so) ?? so, config);
}
