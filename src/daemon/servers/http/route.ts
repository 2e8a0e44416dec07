/** What the HTTP door's routes are made of. */
import type { Status } from "../../../common/api/types";
import { Refusal } from "../../../common/base/refusal";
import type { Access, Credentials, Level } from "../../access/access";
import type { Hub } from "../../hub";
import type { Camera } from "../../streams/camera";
import type { FindConnection } from "../listening";

export interface Services {
  hub: Hub;
  access: Access;
  camera: Camera;
  status(): Status;
  findConnection: FindConnection;
}

export interface Call extends Services {
  request: Request;
  query: URLSearchParams;
  params: Record<string, string>;
  credentials: Credentials;
  caller: string;
  connection(): { local: string; peer: string } | undefined;
}

export interface Route {
  method: "GET" | "POST" | "PUT" | "DELETE";
  /** With `:name` for a parameter. */
  path: string;
  level: Level;
  handle(call: Call): Response | Promise<Response>;
  /** For the OpenAPI document. A route without it is left out. */
  doc?: {
    summary: string;
    /** Query parameters by name; `*` marks a required one. */
    query?: Record<string, string>;
    /** The name of a schema, or a media type. */
    body?: string;
    reply?: string;
    status?: number;
    /** A further status that comes with the same kind of reply. */
    otherStatus?: number;
  };
  /** How its refusals read, where that is not the management API's JSON. */
  refuse?(status: number, refusal: Pick<Refusal, "message">): Response;
}

export function text(body: string, status = 200, type = "text/plain; charset=utf-8"): Response {
  return new Response(body, { status, headers: { "Content-Type": type } });
}

export async function jsonBody(request: Request): Promise<unknown> {
  try {
    return JSON.parse(await request.text());
  } catch {
    throw new Refusal("bad_request", "the body is not JSON");
  }
}
