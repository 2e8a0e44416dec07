/** Who may do what. Every server asks here, and none decides for itself. */
import ipaddr from "ipaddr.js";
import type { Clock } from "../../platform/base/clock";
import { Refusal } from "../../platform/base/refusal";
import type { Config } from "../config/config";
import { AuthThrottle } from "./auth-throttle";
import { hostOf, isAmong, isLocalName, type OwnNames } from "./host-names";

export type Level = "open" | "view" | "operate";

export interface Credentials {
  /** The peer's IP address. */
  caller: string;
  authorization: string | undefined;
  queryToken: string | undefined;
  /** The Host header, if the request shows no sign of having been forwarded. */
  directHost?: string;
  /** The Host header, if a web page may have sent the request, and no certificate has vouched for that name. */
  pageHost?: string;
  /** Whether a loopback caller is a person, root or the daemon's own user. Finding out takes a while. */
  isTrustedUser?(): boolean;
}

/** What the rules need to know of the machine. */
export interface AccessSurroundings {
  clock: Clock;
  /** The directly attached networks, as CIDRs. */
  localNetworks(): string[];
  ownNames(): OwnNames;
}

type Address = ipaddr.IPv4 | ipaddr.IPv6;

const FOREIGN_HOST =
  "the device does not know the name that it was called by; use its address, " +
  "list http://NAME:PORT in [api] allow_origins, or set a view_token";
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

function requireDeviceItself({ caller, directHost = "", isTrustedUser }: Credentials): void {
  const host = hostOf(directHost);
  if (!isLoopback(caller) || (host !== "localhost" && !isLoopback(host)))
    throw new Refusal("forbidden", "only the device itself may do this; set [api] admin_token to allow others");
  if (isTrustedUser?.()) return;
  const trusted = "root, the daemon's own user and people who log in";
  throw new Refusal("forbidden", `on the device, only ${trusted} may do this; set [api] admin_token to allow others`);
}

function passes(check: () => void): boolean {
  try {
    check();
    return true;
  } catch (error) {
    Refusal.from(error);
    return false;
  }
}

function isWithin(address: Address, cidr: string): boolean {
  const [network, bits] = ipaddr.parseCIDR(cidr);
  return network.kind() === address.kind() && address.match(network, bits);
}

export class Access {
  private readonly throttle: AuthThrottle;

  constructor(
    private readonly rules: () => Config["api"],
    private readonly surroundings: AccessSurroundings,
  ) {
    this.throttle = new AuthThrottle(surroundings.clock);
  }

  require(level: Level, credentials: Credentials): void {
    this.judge(level, credentials, (accepted) => this.throttle.attempt(credentials.caller, accepted));
  }

  /**
   * For a caller who has been admitted already, so a token that is wrong by now is no guess. Its answer must not reach
   * a caller whose token has not been through `require`.
   */
  stillAllows(level: Level, credentials: Credentials): boolean {
    return passes(() => this.judge(level, credentials, () => undefined));
  }

  /** Whether a caller who may view is an operator too. Any token but the view token counts as an attempt. */
  isOperator(credentials: Credentials): boolean {
    const { view_token, admin_token } = this.rules();
    const isViewer = tokensIn(credentials).some((token) => isToken(token, view_token));
    if (isViewer && admin_token !== undefined) return admin_token === view_token;
    return passes(() => this.require("operate", credentials));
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

  private judge(level: Level, credentials: Credentials, noteAttempt: (accepted: string | undefined) => void): void {
    const { view_token, admin_token } = this.rules();
    const sent = tokensIn(credentials);
    if (level === "open") return;
    if (level === "view" && view_token === undefined) {
      if (this.isOwnHost(credentials.pageHost)) return;
      if (admin_token === undefined || sent.length === 0) throw new Refusal("forbidden", FOREIGN_HOST);
    }
    if (level === "operate" && admin_token === undefined) {
      requireDeviceItself(credentials);
      return;
    }
    const wanted = level === "view" ? "view_token or admin_token" : "admin_token";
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
    noteAttempt(accepted);
    if (accepted === undefined) throw new Refusal("unauthorized", `wrong token: this needs the ${wanted}`);
  }

  private isOwnHost(header: string | undefined): boolean {
    const host = hostOf(header ?? "");
    if (isLocalName(host)) return true;
    const { names, domains } = this.surroundings.ownNames();
    const listed = this.rules().allow_origins.map((origin) => new URL(origin).hostname);
    return isAmong(host, { names: [...names, ...listed], domains });
  }

  private maySendTo(address: Address, caller: string): boolean {
    const range = address.range();
    const { allow_targets } = this.rules();
    if (range === "unspecified") return false;
    if (allow_targets) return allow_targets.some((cidr) => isWithin(address, cidr));
    if (range === "loopback") return isLoopback(caller);
    if (NOT_UNICAST.includes(range)) return false;
    const attached = this.surroundings.localNetworks().filter((cidr) => isWithin(address, cidr));
    const isBroadcast = (cidr: string): boolean =>
      address.kind() === "ipv4" &&
      ipaddr.parseCIDR(cidr)[1] < 31 &&
      ipaddr.IPv4.broadcastAddressFromCIDR(cidr).toString() === address.toString();
    return !attached.some(isBroadcast) && (attached.length > 0 || NEARBY.includes(range));
  }
}
