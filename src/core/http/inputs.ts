/** The parts of requests that several routes share. */
import { FormatRegistry } from "@sinclair/typebox";
import { t } from "elysia";
import { messageOf } from "../../platform/base/errors";
import { Refusal } from "../../platform/base/refusal";

/** A query parameter of digits alone. Elysia's own integers also take `5e3` and `0x10`. */
export function wholeNumber(name: string, max: number, description: string) {
  const format = `1-${max}`;
  FormatRegistry.Set(format, (digits) => Number(digits) >= 1 && Number(digits) <= max);
  const error = ({ value }: { value: unknown }): string =>
    value === undefined ? `missing ${name}` : `${name} must be a number from 1 to ${max}`;
  return t
    .Transform(t.String({ pattern: "^\\d+$", format, description, error }))
    .Decode(Number)
    .Encode(String);
}

/** Stands for a body that is not JSON, until the caller's access has been checked. */
export class UnreadableBody extends Refusal {
  constructor(readonly detail: string) {
    super("bad_request", "the body is not JSON");
  }
}

function parseJson(text: string): unknown {
  try {
    // No body has lists or objects below its own, and one nested thousands deep would overflow the validator's stack.
    const body = JSON.parse(text);
    return withoutDepth(body, 2);
  } catch (error) {
    return new UnreadableBody(messageOf(error));
  }
}

function withoutDepth(value: unknown, levels: number): unknown {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return levels > 0 ? value.map((item) => withoutDepth(item, levels - 1)) : [];
  const entries = levels > 0 ? Object.entries(value) : [];
  return Object.fromEntries(entries.map(([key, item]) => [key, withoutDepth(item, levels - 1)]));
}

type Incoming = { request: Request };

/** Parsers for a JSON body under any Content-Type, since `curl -d` calls it a form. Pair them with `requireReadable`. */
export const JSON_BODY = [async ({ request }: Incoming) => parseJson(await request.text()), "json" as const];
/** No body counts as an empty object. */
export const OPTIONAL_JSON_BODY = [
  async ({ request }: Incoming) => parseJson((await request.text()) || "{}"),
  "json" as const,
];

export function requireReadable(body: unknown): void {
  if (body instanceof UnreadableBody) throw body;
}

/** A reply or body that is text of this media type, or bytes. */
export function media(contentMediaType: string) {
  return t.String({ contentMediaType });
}

export const RENDITION = t.Optional(t.String({ description: "A rendition's name, or auto; without it, main." }));
export const RENDITION_QUERY = t.Object({ rendition: RENDITION });
