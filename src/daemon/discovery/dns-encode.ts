import { CACHE_FLUSH, CLASS_IN, FLAG_AUTHORITATIVE, FLAG_RESPONSE, type Message, type Name } from "./dns";

export function shorts(...values: number[]): Buffer {
  return Buffer.from(values.flatMap((value) => [value >> 8, value]));
}

/** Each text after a byte with its length, as in TXT data. */
export function encodeStrings(texts: readonly string[]): Buffer {
  return Buffer.concat(texts.flatMap((text) => [Buffer.of(Buffer.byteLength(text)), Buffer.from(text)]));
}

export function encodeName(name: Name): Buffer {
  return encodeStrings([...name, ""]);
}

const POINTER = 0xc000;
const MAX_POINTER = 0x3fff;

export function encodeMessage({ id, response, questions, answers, authorities, additionals }: Message): Buffer {
  const parts: Buffer[] = [];
  let length = 0;
  const put = (part: Buffer): void => {
    parts.push(part);
    length += part.length;
  };
  const offsets = new Map<string, number>();
  const putName = (name: Name): void => {
    const key = JSON.stringify(name);
    const earlier = offsets.get(key);
    if (earlier === undefined && length <= MAX_POINTER) offsets.set(key, length);
    put(earlier === undefined ? encodeName(name) : shorts(POINTER | earlier));
  };

  const flags = response ? FLAG_RESPONSE | FLAG_AUTHORITATIVE : 0;
  put(shorts(id, flags, questions.length, answers.length, authorities.length, additionals.length));
  for (const { name, type } of questions) {
    putName(name);
    put(shorts(type, CLASS_IN));
  }
  for (const { name, type, unique, ttl, data } of [...answers, ...authorities, ...additionals]) {
    putName(name);
    put(shorts(type, CLASS_IN | (unique ? CACHE_FLUSH : 0), ttl >>> 16, ttl & 0xffff, data.length));
    put(data);
  }
  return Buffer.concat(parts);
}
