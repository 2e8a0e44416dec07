const WITH_PREFIX = /^(\d+(?:\.\d+)?|\.\d+) ?([kKmM])(?:bps|bit(?:\/s)?|b(?:\/s)?)?$/;

/** `2M` or `800k` as a number of a bitrate control's units. Anything else stays, for the device to judge. */
export function inOwnUnit(typed: string, bitsPerUnit: number | undefined): string {
  const [, number, prefix] = typed.trim().match(WITH_PREFIX) ?? [];
  if (!prefix || !bitsPerUnit) return typed;
  return String(Math.round((Number(number) * (prefix.toLowerCase() === "k" ? 1e3 : 1e6)) / bitsPerUnit));
}
