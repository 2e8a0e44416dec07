/** Work on long lists, in slices between which the event loop sends its video. */

const SLICE_LENGTH = 1000;

const nextTurn = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));

/** What `work` makes of each slice. */
export async function inSlices<Item, Result>(items: Item[], work: (slice: Item[]) => Result): Promise<Result[]> {
  const results: Result[] = [];
  for (let from = 0; from < items.length; from += SLICE_LENGTH) {
    if (from > 0) await nextTurn();
    results.push(work(items.slice(from, from + SLICE_LENGTH)));
  }
  return results;
}

/** As `JSON.stringify`, for a value whose bulk is in the arrays under `key`. */
export async function jsonInSlices(value: object, key: string, indent = 0): Promise<Blob> {
  const lists: unknown[][] = [];
  const placeholder = crypto.randomUUID();
  const frame = JSON.stringify(
    value,
    (name, each) => (name === key && each.length > 0 && lists.push([...each]) ? [placeholder] : each),
    indent,
  );
  const [first = "", ...rest] = frame.split(`"${placeholder}"`);
  const lineStart = first.match(/\n *$/)?.[0] ?? "";
  const textOf = (item: unknown): string => JSON.stringify(item, null, indent).replaceAll("\n", lineStart);
  const pieces: BlobPart[] = [first];
  let sinceTurn = 0;
  for (const [index, list] of lists.entries()) {
    const slices = await inSlices(list, (slice) => Buffer.from(slice.map(textOf).join(`,${lineStart}`)));
    pieces.push(...slices.flatMap((slice, at) => (at > 0 ? [`,${lineStart}`, slice] : [slice])), rest[index] ?? "");
    sinceTurn = sinceTurn > SLICE_LENGTH ? 0 : sinceTurn + list.length;
    if (sinceTurn === 0) await nextTurn();
  }
  return new Blob(pieces);
}
