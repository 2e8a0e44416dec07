/** The OpenAPI document, made from the routes' own schemas. */
import { toOpenAPISchema } from "@elysiajs/openapi";
import type { AnyElysia } from "elysia";
import type { Wording } from "./refusals";

type Content = Record<string, { schema?: { contentMediaType?: string } }>;

interface Operation {
  requestBody?: { content: Content };
  responses: Record<string, { description: string; content?: object }>;
}

/** The plugin calls every string plain text. Ours name their media types. */
function withMediaTypes(content: Content): Content {
  return Object.fromEntries(
    Object.entries(content).map(([type, entry]) => [entry.schema?.contentMediaType ?? type, entry]),
  );
}

function refusalContent({ model }: Wording): object {
  return model
    ? { "application/json": { schema: { $ref: `#/components/schemas/${model}` } } }
    : { "text/plain": { schema: { type: "string" } } };
}

/**
 * A model inside another becomes a reference to it, so that generated clients have one type for it. The validator's
 * own annotations are left out.
 */
function tidy(part: object, ownName?: string): object {
  const replace = (key: string, value: { $id?: string } | null): unknown => {
    if (key === "$id" || (key === "error" && typeof value !== "object")) return undefined;
    const inner = value?.$id?.split("/").at(-1);
    return inner && inner !== ownName ? { $ref: `#/components/schemas/${inner}` } : value;
  };
  return JSON.parse(JSON.stringify(part, replace));
}

export function openApiDocument(app: AnyElysia, version: string, wordingOf: (path: string) => Wording): object {
  const { paths, components } = toOpenAPISchema(app, { staticFile: false, methods: [] });
  for (const [path, operations] of Object.entries(paths)) {
    for (const operation of Object.values(operations ?? {}) as Operation[]) {
      if (operation.requestBody) operation.requestBody.content = withMediaTypes(operation.requestBody.content);
      for (const [status, response] of Object.entries(operation.responses)) {
        response.content = status === "204" ? undefined : withMediaTypes(response.content as Content);
      }
      operation.responses.default = {
        description: "Refused, with the reason",
        content: refusalContent(wordingOf(path)),
      };
    }
  }
  const schemas = Object.entries(components.schemas).map(([name, model]) => [name, tidy(model as object, name)]);
  return {
    openapi: "3.1.0",
    info: { title: "ros3d-stream", version, license: { name: "MIT", identifier: "MIT" } },
    security: [{}, { bearer: [] }, { basic: [] }, { query: [] }],
    paths: tidy(paths),
    components: {
      schemas: Object.fromEntries(schemas),
      securitySchemes: {
        bearer: { type: "http", scheme: "bearer" },
        basic: { type: "http", scheme: "basic" },
        query: { type: "apiKey", in: "query", name: "token" },
      },
    },
  };
}
