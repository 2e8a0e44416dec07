/** Who may do what. Every server asks here, and none decides for itself. */
import ipaddr from "ipaddr.js";
import type { Clock } from "../../common/base/clock";
import { Refusal } from "../../common/base/refusal";
import { unbracketed } from "../../common/channel/target";
import type { Config } from "../../common/config/config";
import { AuthThrottle } from "./auth-throttle";

export type Level = "open" | "view" | "operate";

export interface Credentials {
  /** The peer's IP address. */
  caller: string;
  authorization: string | undefined;
  queryToken: string | undefined;
  /** The Host header, if the request shows no sign of having been forwarded. */
  directHost?: string;
}

type Address = ipaddr.IPv4 | ipaddr.IPv6;

const NEARBY = ["private", "uniqueLocal", "linkLocal"];
const NOT_UNICAST = ["multicast", "broadcast", "unspecified"];

function tokensIn({ authorization, queryToken }: Credentials): string[] {
  const [, scheme = "", value = ""] = authorization?.match(/^(bearer|basic) +(.+)$/i) ?? [];
  const basic = (): string =>
    Buffer.from(value, "base64")
      .toString()
      .replace(/^[^:]*:/, "");
  // A + that was pasted into an address arrives as a space.
  const pasted = queryToken?.replaceAll(" ", "+") ?? "";
  return [scheme.toLowerCase() === "basic" ? basic() : value, queryToken ?? "", pasted].filter(Boolean);
}

/** Digests have one length, so the comparison takes the same time whatever was sent. */
function isToken(sent: string, token: string | undefined): boolean {
  if (token === undefined) return false;
  const [a, b] = [sent, token].map((text) => Bun.CryptoHasher.hash("sha256", text)) as [Buffer, Buffer];
  return a.reduce((difference, byte, index) => difference | (byte ^ (b[index] as number)), 0) === 0;
}

function isLoopback(address: string): boolean {
  return ipaddr.isValid(address) && ipaddr.process(address).range() === "loopback";
}

/** The host of a Host header, without its port and brackets. */
function hostOf(header: string): string {
  return unbracketed(header.toLowerCase().replace(/:\d*$/, ""));
}

function isWithin(address: Address, cidr: string): boolean {
  const [network, bits] = ipaddr.parseCIDR(cidr);
  return network.kind() === address.kind() && address.match(network, bits);
}

export class Access {
  private readonly throttle: AuthThrottle;

  constructor(
    private readonly rules: () => Config["api"],
    clock: Clock,
    /** The directly attached networks, as CIDRs. */
    private readonly localNetworks: () => string[],
  ) {
    this.throttle = new AuthThrottle(clock);
  }

  require(level: Level, credentials: Credentials): void {
    const { view_token, admin_token } = this.rules();
    if (level === "open" || (level === "view" && view_token === undefined)) return;
    if (level === "operate" && admin_token === undefined) {
      const host = hostOf(credentials.directHost ?? "");
      if (isLoopback(credentials.caller) && (host === "localhost" || isLoopback(host))) return;
      throw new Refusal("forbidden", "only the device itself may do this; set [api] admin_token to allow others");
    }
    const wanted = level === "view" ? "view_token or admin_token" : "admin_token";
    const sent = tokensIn(credentials);
    if (sent.length === 0) {
      throw new Refusal(
        "unauthorized",
        `this needs the ${wanted}: send it as Bearer, as the Basic password or as ?token=`,
      );
    }
    const isAdmin = sent.some((token) => isToken(token, admin_token));
    const isViewer = sent.some((token) => isToken(token, view_token));
    // The view token counts first, or a viewer could send it beside guesses at the admin's and see which is right.
    const accepted = isViewer && level === "view" ? view_token : isAdmin ? admin_token : undefined;
    this.throttle.attempt(credentials.caller, accepted);
    if (accepted === undefined) throw new Refusal("unauthorized", `wrong token: this needs the ${wanted}`);
  }

  /** Counts a look-up by id, given whose session it found. A caller's own is never a guess. */
  noteLookUp(caller: string, owner: string | undefined): void {
    if (owner !== caller) this.throttle.attempt(caller, owner && "");
  }

  isListedOrigin(origin: string): boolean {
    return this.rules().allow_origins.includes(origin);
  }

  /** Keeps the pages of other sites from acting through a visitor's browser. */
  requireOrigin(origin: string | undefined, host: string | undefined): void {
    if (origin === undefined || this.isListedOrigin(origin)) return;
    if (/^https?:\/\//.test(origin) && origin.replace(/^https?:\/\//, "").toLowerCase() === host?.toLowerCase()) return;
    throw new Refusal("forbidden", "requests from this origin are not allowed; list it in [api] allow_origins");
  }

  /** The address to send to for `client=`, in its canonical form. */
  target(caller: string, client: string): string {
    // ipaddr.js also reads 127.1 and octal, which nobody means here.
    const isPlain = ipaddr.IPv4.isValidFourPartDecimal(client) || ipaddr.IPv6.isValid(client);
    if (!isPlain) throw new Refusal("bad_request", "client must be an IP address");
    const address = ipaddr.process(client);
    if (address.toString() === caller || this.maySendTo(address, caller)) return address.toString();
    throw new Refusal("bad_request", `sending to ${address} is not allowed; see [api] allow_targets`);
  }

  private maySendTo(address: Address, caller: string): boolean {
    const range = address.range();
    const { allow_targets } = this.rules();
    if (range === "unspecified") return false;
    if (allow_targets) return allow_targets.some((cidr) => isWithin(address, cidr));
    if (range === "loopback") return isLoopback(caller);
    if (NOT_UNICAST.includes(range)) return false;
    const attached = this.localNetworks().filter((cidr) => isWithin(address, cidr));
    const isBroadcast = (cidr: string): boolean =>
      address.kind() === "ipv4" &&
      ipaddr.parseCIDR(cidr)[1] < 31 &&
      ipaddr.IPv4.broadcastAddressFromCIDR(cidr).toString() === address.toString();
    return !attached.some(isBroadcast) && (attached.length > 0 || NEARBY.includes(range));
  }
}
