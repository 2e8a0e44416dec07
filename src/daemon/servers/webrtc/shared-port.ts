import type { IceUdpMuxListener } from "node-datachannel";
import type { Addon } from "./addon";

let held: { port: number; listener: IceUdpMuxListener } | undefined;

/**
 * Keeps the viewers' UDP port open once the last of them has gone. To close it, libjuice wakes its thread with a datagram
 * to itself, and waits for it under a lock. Where a firewall drops that, the next offer would stop the daemon for up to
 * a minute.
 */
export function holdPort(addon: Addon, port: number, address: string | undefined): void {
  if (held?.port === port) return;
  held?.listener.stop();
  held = undefined;
  try {
    held = { port, listener: new addon.IceUdpMuxListener(port, address) };
  } catch {
    // The viewer's own attempt fails too, and says why.
  }
}
