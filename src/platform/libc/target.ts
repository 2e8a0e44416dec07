/** A UDP address that packets are sent to, and the way there. */
export interface Target {
  /** An IP address; a link-local one carries its zone after `%`. */
  address: string;
  port: number;
  /** The local address to send from. Without one, the routing table decides. */
  source?: string;
  multicast?: { ttl: number; interface: string | undefined };
}

export function hostAndPort({ address, port }: Target): string {
  return address.includes(":") ? `[${address}]:${port}` : `${address}:${port}`;
}

/** A host without the brackets that IPv6 has in a URL. */
export function unbracketed(host: string): string {
  return host.replace(/^\[(.*)\]$/, "$1");
}

/** Nothing for a `bind` that stands for all addresses. */
export function soleAddressOf(bind: string | undefined): string | undefined {
  return bind === "0.0.0.0" || bind === "::" ? undefined : bind;
}

export function isMulticast({ address }: Target): boolean {
  return /^(22[4-9]\.|23\d\.|ff[\da-f]{2}:)/i.test(address);
}
