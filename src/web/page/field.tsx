import type { JSX } from "preact";
import { useState } from "preact/hooks";

interface FieldProps {
  id?: string;
  "aria-label"?: string;
  value: string | number;
  /** For a number: its limits, and by how much the arrow keys change it. */
  range?: { min?: number; max?: number; step: number };
  onEnter(typed: string): void;
}

/** Nothing unless all of the text is one number. */
export function numberIn(typed: string): number | undefined {
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(typed.trim()) ? Number(typed) : undefined;
}

/**
 * A field that follows `value` except while the user types. Enter or leaving it hands the text over, and Escape gives
 * the text up. Numbers are typed as text too, since a number field silently drops letters, and makes 2 of "2M".
 */
export function Field({ value, range, onEnter, ...attributes }: FieldProps): JSX.Element {
  const [draft, setDraft] = useState<string>();
  const shown = typeof value === "number" ? String(Number(value.toPrecision(12))) : value;
  const finish = (typed: string | undefined): void => {
    setDraft(undefined);
    if (typed !== undefined && typed !== shown) onEnter(typed);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (event.key === "Enter") finish(draft);
    else if (event.key === "Escape") finish(undefined);
    else if (range && direction) {
      const { min = -Infinity, max = Infinity, step } = range;
      const from = numberIn(draft ?? shown) ?? Number(value);
      event.preventDefault();
      finish(String(Math.min(max, Math.max(min, from + direction * step))));
    }
  };
  const onInput = ({ target }: Event): void => setDraft((target as HTMLInputElement).value);
  const numeric = range && { role: "spinbutton" as const, "aria-valuenow": Number(value) };
  const handlers = { onInput, onKeyDown, onBlur: () => finish(draft) };
  return <input type="text" autocomplete="off" value={draft ?? shown} {...numeric} {...attributes} {...handlers} />;
}
