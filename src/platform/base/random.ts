/** Ids and numbers that a caller must not be able to guess. */

export function randomText(bytes: number, encoding: "hex" | "base64url"): string {
  return Buffer.from(crypto.getRandomValues(new Uint8Array(bytes))).toString(encoding);
}

/** From 0 to 2^31 - 1. */
export function randomNumber(): number {
  return (crypto.getRandomValues(new Uint32Array(1))[0] as number) >>> 1;
}
