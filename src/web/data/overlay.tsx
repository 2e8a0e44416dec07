/** The topics that are drawn over a picture, and the menu that chooses them. The address holds the choice. */
import { computed } from "@preact/signals";
import type { JSX } from "preact";
import { CONTROL } from "../../api/data";
import { durationText } from "../../api/wording";
import { changeAddress, parameter } from "../page/address";

/** A value that is older than this says so. */
const STALE_MS = 2000;
const MAX_TEXT_LENGTH = 240;
const DECIMALS = 7;

const chosen = parameter("data");
export const chosenTopics = computed(() => chosen.value?.split(",").filter(Boolean) ?? []);

export interface Reading {
  data: unknown;
  ageMs: number;
}

function textOf(data: unknown, isInner = false): string {
  if (typeof data === "number") return String(Number(data.toFixed(DECIMALS)) || data);
  if (typeof data !== "object" || data === null) return String(data);
  if (Array.isArray(data)) {
    const items = data.slice(0, MAX_TEXT_LENGTH).map((item) => textOf(item, true));
    return `[${items.join(", ")}]`;
  }
  const fields = Object.entries(data).map(([name, value]) => `${name} ${textOf(value, true)}`);
  return isInner ? `{${fields.join(", ")}}` : fields.join(", ");
}

interface OverlayProps {
  /** It may read signals. */
  readingOf(topic: string): Reading | undefined;
  /** What stands for a topic that has none. */
  lack?: string | undefined;
}

export function Overlay({ readingOf, lack = "no data" }: OverlayProps): JSX.Element {
  const rowOf = (topic: string): JSX.Element => {
    const reading = readingOf(topic);
    const text = reading ? textOf(reading.data) : lack;
    const isStale = reading !== undefined && reading.ageMs > STALE_MS && topic !== CONTROL;
    return (
      <li key={topic} data-stale={!reading || isStale}>
        <b>{topic}</b> <bdi>{text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text}</bdi>
        {isStale && ` · ${durationText(reading.ageMs / 1000)} old`}
      </li>
    );
  };
  return (
    <ul class="overlay" aria-label="Data">
      {chosenTopics.value.map(rowOf)}
    </ul>
  );
}

export function TopicMenu({ topics }: { topics: string[] }): JSX.Element | null {
  const all = [...new Set([...topics, ...chosenTopics.value])].sort();
  const toggle = (topic: string): void => {
    const now = chosenTopics.peek();
    const next = now.includes(topic) ? now.filter((other) => other !== topic) : [...now, topic];
    changeAddress({ data: next.join() || undefined });
  };
  if (all.length === 0) return null;
  return (
    <fieldset class="topics">
      <legend>Data over the picture</legend>
      {all.map((topic) => (
        <label key={topic}>
          <input type="checkbox" checked={chosenTopics.value.includes(topic)} onChange={() => toggle(topic)} />
          {topic}
        </label>
      ))}
    </fieldset>
  );
}
