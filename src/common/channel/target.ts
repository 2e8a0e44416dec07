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
