/** A config key: its reader, its default, and whatever else the loader has to know of it. */
import type { Piece } from "../../media/pipeline/insertions";
import type { Reader } from "./values";

export interface Key<Value = unknown> {
  read: Reader<Value>;
  fallback: Value;
  /** A reload cannot apply it. */
  needsRestart?: boolean;
  /** In an unknown section it is an error rather than ignored, since ignoring it would leave the device open or useless. */
  isVital?: boolean;
  /** Puts its text together, where a variable's value needs quoting. */
  join?(pieces: Piece[]): string;
  /** For a key of a stream: the renditions that its value names, which the stream has to have. */
  renditionsIn?(value: Value): string[];
  /** Names the secrets in its text to the log, before any message can repeat them. */
  noteSecrets?(text: { typed: string; expanded: string }): void;
}

export type Keys = Record<string, Key>;
export type ValuesOf<Some> = { [Name in keyof Some]: Some[Name] extends Key<infer Value> ? Value : never };

type Traits<Value> = Omit<Key<Value>, "read" | "fallback">;

export const AT_START = { needsRestart: true };

export function key<Value>(
  read: Reader<Value>,
  fallback: NoInfer<Value>,
  traits: Traits<NoInfer<Value>> = {},
): Key<Value> {
  return { read, fallback, ...traits };
}

export function optional<Value>(
  read: Reader<Value>,
  traits: Traits<NoInfer<Value> | undefined> = {},
): Key<Value | undefined> {
  return key<Value | undefined>(read, undefined, traits);
}

/** For a list of places to send to, each of which may name a rendition. */
export function renditionsIn(targets: { rendition?: string }[]): string[] {
  return targets.flatMap(({ rendition }) => rendition ?? []);
}
