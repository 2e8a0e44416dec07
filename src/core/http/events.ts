import type { Status } from "../../api/types";
import { Refusal } from "../../platform/base/refusal";
import type { Credentials } from "../access/access";
import type { Services } from "../services";

const MAX_SUBSCRIBERS = 256;
/** Also keeps the connection from counting as idle. */
const INTERVAL_MS = 1000;
/** Changes within this time make one event. */
const SETTLE_MS = 20;
const HEADERS = { "Content-Type": "text/event-stream", "X-Accel-Buffering": "no" };

/** The status as server-sent events. A subscriber that is not reading misses events, and never builds a queue. */
export class EventStreams {
  private subscribers = 0;

  constructor(private readonly services: Services) {}

  open(request: Request, credentials: Credentials): Response {
    // Elysia would read the endless body to tell its length.
    if (request.method === "HEAD") return new Response(null, { headers: HEADERS });
    if (this.subscribers >= MAX_SUBSCRIBERS) {
      throw new Refusal("unavailable", `more than ${MAX_SUBSCRIBERS} event streams`);
    }
    const { services } = this;
    const { access, statusChanged } = services;
    const wasOperator = access.isOperator(credentials);
    const status = (): Status =>
      services.status(wasOperator && access.stillAllows("operate", credentials) ? "operator" : "viewer");
    this.subscribers++;
    let timer: Timer | undefined;
    let wake: (() => void) | undefined;
    let due = true;
    let ended = false;
    const makeDue = (): void => {
      due = true;
      wake?.();
    };
    const interval = setInterval(makeDue, INTERVAL_MS);
    const unsubscribe = statusChanged.on(() => {
      timer ??= setTimeout(() => {
        timer = undefined;
        makeDue();
      }, SETTLE_MS);
    });
    const end = (): void => {
      if (!ended) this.subscribers--;
      ended = true;
      clearInterval(interval);
      clearTimeout(timer);
      unsubscribe();
      wake?.();
    };
    request.signal.addEventListener("abort", end);

    const stream = new ReadableStream<string>({
      async pull(controller) {
        if (!due && !ended) {
          const { promise, resolve } = Promise.withResolvers<void>();
          wake = resolve;
          await promise;
        }
        due = false;
        try {
          // A reload may have set or changed the token since this subscriber came.
          access.require("view", credentials);
          if (!ended) controller.enqueue(`data: ${JSON.stringify(status())}\n\n`);
        } catch {
          end();
          controller.close();
        }
      },
      cancel: end,
    });
    return new Response(stream, { headers: HEADERS });
  }
}
