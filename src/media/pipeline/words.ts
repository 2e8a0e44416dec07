/** Splits text into words as a shell would, without running or expanding anything. */

export interface Word {
  /** Without its quotes and escapes. */
  text: string;
  /** As typed. */
  raw: string;
}

/** Forums and word processors curl quotes, and not always the right way round. */
const CLOSERS: Record<string, string> = {
  '"': '"',
  "'": "'",
  "“": '”“"″',
  "”": '”"″',
  "„": "“”",
  "‘": "’‘'",
  "’": "’'",
};
const BLANK = /[\s\u200b]/;
/** A line continued for sh, cmd.exe or PowerShell, and the "> " that a terminal shows on the next. */
const CONTINUATION = /(?:\\|(?<=\s)[\^`])([ \t]*)\r?\n(?:> )?/y;

function continuationAt(text: string, offset: number): RegExpExecArray | null {
  CONTINUATION.lastIndex = offset;
  return CONTINUATION.exec(text);
}

/** The text between the quote at `start` and its partner, or nothing if it has none. */
function readQuoted(text: string, start: number): { inner: string; end: number } | undefined {
  const closers = CLOSERS[text[start] as string];
  if (!closers) return undefined;
  let inner = "";
  for (let offset = start + 1; offset < text.length; offset++) {
    const character = text[offset] as string;
    if (closers.includes(character)) return { inner, end: offset + 1 };
    const continuation = character === "\\" ? continuationAt(text, offset) : null;
    if (continuation) offset += continuation[0].length - 1;
    else if (character === "\\" && !closers.includes("'") && /["\\$`!]/.test(text[offset + 1] ?? "")) {
      inner += text[++offset];
    } else inner += character;
  }
  return undefined;
}

function readWord(text: string, start: number): Word & { end: number } {
  let word = "";
  let offset = start;
  while (offset < text.length && !BLANK.test(text[offset] as string)) {
    const continuation = continuationAt(text, offset);
    // An apostrophe inside a word, as in l'été, opens nothing.
    const isApostrophe = /^\p{L}['’]\p{L}$/u.test(text.slice(Math.max(0, offset - 1), offset + 2));
    const quote = isApostrophe ? undefined : readQuoted(text, offset);
    if (continuation) {
      offset += continuation[0].length;
      if (continuation[1] || word === "") break;
    } else if (quote) {
      word += quote.inner;
      offset = quote.end;
    } else {
      if (text[offset] === "\\") offset++;
      word += text[offset++] ?? "";
    }
  }
  return { text: word, raw: text.slice(start, offset), end: offset };
}

export function splitWords(text: string): Word[] {
  const words: Word[] = [];
  for (let offset = 0; offset < text.length; ) {
    if (BLANK.test(text[offset] as string)) offset++;
    else if (text[offset] === "#" && words.length > 0 && !words.at(-1)?.raw.endsWith("=")) {
      offset = text.includes("\n", offset) ? text.indexOf("\n", offset) : text.length;
    } else {
      const { end, ...word } = readWord(text, offset);
      if (word.text.trim() !== "" || /^(""|'')$/.test(word.raw)) words.push(word);
      offset = end;
    }
  }
  return words;
}

/** The word as a shell reads it back. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
