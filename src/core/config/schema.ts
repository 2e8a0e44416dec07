/** All sections and keys: the core's, and what the features add. */
import type { Problem } from "../../platform/base/errors";
import type { Config, StreamConfig } from "./config";
import type { Keys } from "./key";
import { RENDITION_KEYS, SECTIONS, STREAM_KEYS } from "./keys";

/** The file that a config was read from. */
export interface ConfigSource {
  /** Nothing for the defaults. */
  file: string | undefined;
  /** Without `key`, whether it has the section. */
  has(section: string, key?: string): boolean;
  /** The message starts with the key's line, or with the section's if the key is not set. */
  report(severity: Problem["severity"], section: string, key: string, text: string): void;
}

/** A port that the daemon is going to listen on. */
export interface PortClaim {
  /** As a URL names it, such as "rtsp". */
  scheme: string;
  transport: "tcp" | "udp";
  port: number;
  section: string;
  key: string;
  /** The daemon does without it if it is taken. */
  isOptional?: boolean;
}

/** What a feature adds to the config. */
export interface ConfigPart {
  sections?: Record<string, Keys>;
  /** Further keys of [main] and [stream.NAME]. */
  streamKeys?: Keys;
  /** Checks what the keys cannot tell one by one, and completes the config. */
  settle?(config: Config, source: ConfigSource): void;
  /** `earlier` has the ports of the core, and of the features before it in the list. */
  ports?(config: Config, earlier: PortClaim[]): PortClaim[];
  /** What a systemd unit has to let it read, and the folders that it has to let it write to. */
  paths?(config: Config): { read?: string[]; written?: string[] };
  /** Whether it needs this stream with no viewer, which makes `on_demand` false by default. */
  keepsRunning?(stream: StreamConfig): boolean;
  /** The config that a reload applies, where `next` would not do as it is. */
  onReload?(running: Config, next: Config): Config;
}

export class Schema {
  readonly parts: ConfigPart[];
  readonly sections: Record<string, Keys>;
  readonly streamKeys: Keys;

  constructor(features: readonly { config?: ConfigPart }[]) {
    this.parts = features.flatMap(({ config }) => config ?? []);
    this.sections = Object.assign({}, SECTIONS, ...this.parts.map(({ sections }) => sections));
    this.streamKeys = Object.assign({}, STREAM_KEYS, ...this.parts.map(({ streamKeys }) => streamKeys));
  }

  /** The keys that a section takes, by its canonical name: "api", "stream.left". */
  keysOf(section: string): Keys | undefined {
    if (section.startsWith("stream.")) return this.streamKeys;
    if (section.startsWith("rendition.")) return RENDITION_KEYS;
    if (section === "main") return { ...this.streamKeys, ...SECTIONS.main };
    return Object.hasOwn(this.sections, section) ? this.sections[section] : undefined;
  }

  keyNamesOf(section: string): string[] {
    return Object.keys(this.keysOf(section) ?? {});
  }

  ports(config: Config): PortClaim[] {
    const api: PortClaim = { scheme: "http", transport: "tcp", port: config.api.port, section: "api", key: "port" };
    const claims = [api];
    for (const part of this.parts) claims.push(...(part.ports?.(config, claims) ?? []));
    return claims;
  }
}

/** One section's values, for code that goes through all of them. */
export function sectionOf(config: Config, section: string): Record<string, unknown> {
  return config[section as keyof Config] as Record<string, unknown>;
}
