/** What shows that a server still takes data. The sinks themselves go on writing into buffers for minutes. */

import type { Element } from "../../../platform/gst/element";
import { descriptorLimit, limitUnsent } from "../../../platform/libc/descriptors";
import { gaugeOf, openDescriptors } from "../../../platform/libc/tcp";

/** What the kernel may hold beside what is in flight. More would only be delay. */
const MAX_UNSENT_BYTES = 128 << 10;

/** A count that rises while the server acknowledges data. It is 0 before it has, and nothing where that cannot be told. */
export type Receipts = () => number | undefined;

export function srtReceipts(sink: Element): Receipts {
  return () => Number(String(sink.property("stats")?.get()).match(/packet-ack-received=\(\w+\)(\d+)/)?.[1] ?? 0);
}

/** The sinks do not tell their socket, but this process has no other TCP connection. */
export function tcpReceipts(): Receipts {
  const limit = descriptorLimit();
  let socket: number | undefined;
  return () => {
    const gauge = socket === undefined ? undefined : gaugeOf(socket);
    if (gauge?.acknowledgedBytes) return gauge.acknowledgedBytes;
    socket = openDescriptors(limit).find((descriptor) => descriptor > 2 && gaugeOf(descriptor)?.acknowledgedBytes);
    if (socket !== undefined) limitUnsent(socket, MAX_UNSENT_BYTES);
    return undefined;
  };
}
