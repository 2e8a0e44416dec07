/** What the servers have in common about addresses. */

import ipaddr from "ipaddr.js";
import { messageOf, UserError } from "../../platform/base/errors";

/** Both ends of a connection to our `port`, as the kernel has them. */
export type FindConnection = (
  peer: { address: string; port: number },
  port: number,
) => { local: string; peer: string; descriptor: number } | undefined;

/** `key` is the config key that gave the port, for messages. With no `bind`, all addresses. */
export interface Where {
  key: string;
  port: number;
  bind: string | undefined;
}

/** Serves on a further port, with TLS. The result closes that port, and leaves its connections open. */
export type SecureListener = (where: Where, tls: { cert: string; key: string }) => () => void;

/** A peer's address in its one form: a dual-stack socket reports IPv4 callers as `::ffff:a.b.c.d`. */
export function callerAddress(reported: string): string {
  return ipaddr.process(reported.split("%")[0] as string).toString();
}

/** Listens on `bind`, or on all addresses: IPv6 with IPv4, or IPv4 alone on a kernel without IPv6. */
export function listenOn<Server>({ key, port, bind }: Where, listen: (hostname: string) => Server): Server {
  try {
    try {
      return listen(bind ?? "::");
    } catch (error) {
      if (bind !== undefined || codeOf(error) === "EADDRINUSE") throw error;
      return listen("0.0.0.0");
    }
  } catch (error) {
    const fixes: Record<string, string> = {
      EADDRINUSE: `it is already in use. Stop the program that has it, or change ${key}`,
      EACCES: `ports below 1024 need root or CAP_NET_BIND_SERVICE. Change ${key}`,
      EADDRNOTAVAIL: `${bind} is not an address of this machine. Change [api] bind`,
    };
    throw new UserError(`cannot listen on port ${port}: ${fixes[codeOf(error)] ?? messageOf(error)}`);
  }
}

/** Why a UDP socket could not be opened. */
export function bindFailure(error: unknown): string {
  const reasons: Record<string, string> = {
    EADDRINUSE: "the port is already in use",
    EADDRNOTAVAIL: "that is not an address of this machine",
  };
  return reasons[codeOf(error)] ?? messageOf(error);
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? "";
}
