import { reference, SCHEMAS } from "./openapi-schemas";
import type { Route } from "./route";

const NEEDS = {
  open: undefined,
  view: "Needs the view or admin token, if a view token is set.",
  operate: "Needs the admin token; with none set, a direct loopback caller.",
};

function content(kind = "text/plain"): object {
  return kind.includes("/")
    ? { [kind]: { schema: { type: kind === "application/json" ? "object" : "string" } } }
    : { "application/json": { schema: reference(kind) } };
}

function operation({ path, level, refuse }: Route, doc: NonNullable<Route["doc"]>): object {
  const schema = { type: "string" };
  const inPath = Array.from(path.matchAll(/:(\w+)/g), ([, name]) => ({ name, in: "path", required: true, schema }));
  const inQuery = Object.entries(doc.query ?? {}).map(([name, description]) => ({
    name: name.replace("*", ""),
    in: "query",
    required: name.endsWith("*"),
    description,
    schema,
  }));
  const ownRefusal = doc.reply && !doc.reply.includes("/") ? doc.reply : undefined;
  return {
    summary: doc.summary,
    description: NEEDS[level],
    parameters: [...inPath, ...inQuery],
    requestBody: doc.body && { required: true, content: content(doc.body) },
    responses: {
      [doc.status ?? 200]: { description: "Done", content: doc.status === 204 ? undefined : content(doc.reply) },
      ...(doc.otherStatus && { [doc.otherStatus]: { description: doc.summary, content: content(doc.reply) } }),
      default: { description: "Refused, with the reason", content: content(refuse ? ownRefusal : "Error") },
    },
  };
}

/** Made from the routes themselves, so that it cannot list one that is not served. */
export function openApiDocument(routes: Route[], version: string): object {
  const paths: Record<string, object> = {};
  for (const route of routes) {
    const path = route.path.replace(/:(\w+)/g, "{$1}");
    if (route.doc) paths[path] = { ...paths[path], [route.method.toLowerCase()]: operation(route, route.doc) };
  }
  return {
    openapi: "3.1.0",
    info: { title: "ros3d-stream", version, license: { name: "MIT", identifier: "MIT" } },
    security: [{}, { bearer: [] }, { basic: [] }, { query: [] }],
    paths,
    components: {
      schemas: SCHEMAS,
      securitySchemes: {
        bearer: { type: "http", scheme: "bearer" },
        basic: { type: "http", scheme: "basic" },
        query: { type: "apiKey", in: "query", name: "token" },
      },
    },
  };
}
