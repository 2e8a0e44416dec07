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
  /** Names the secrets in its text to the log, before any message can repeat them. */
  noteSecrets?(text: { typed: string; expanded: string }): void;
}

export type Keys = Record<string, Key>;
export type ValuesOf<Some> = { [Name in keyof Some]: Some[Name] extends Key<infer Value> ? Value : never };

type Traits = Omit<Key, "read" | "fallback">;

export const AT_START: Traits = { needsRestart: true };

export function key<Value>(read: Reader<Value>, fallback: NoInfer<Value>, traits: Traits = {}): Key<Value> {
  return { read, fallback, ...traits };
}

export function optional<Value>(read: Reader<Value>, traits: Traits = {}): Key<Value | undefined> {
  return key<Value | undefined>(read, undefined, traits);
}
