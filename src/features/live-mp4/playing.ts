import { Alarm, type Clock } from "../../platform/base/clock";
import { limitUnsent } from "../../platform/libc/descriptors";
import { gaugeOf, hangUp } from "../../platform/libc/tcp";
import type { Mp4Output } from "./transport";
import type { Mp4Viewer } from "./viewers";

/** A reader that takes nothing for this long is dropped. */
const STALL_TIMEOUT_MS = 10_000;
const MAX_UNSENT_BYTES = 128 << 10;

/** The TCP connection under a reply or a WebSocket. */
export interface TcpSocket {
  clock: Clock;
  /** Nothing once it has closed. */
  descriptor(): number | undefined;
}

export interface Connection extends Mp4Output {
  /** Ends it after what has been written. */
  end(): void;
}

/** Plays to a connection until either it or the session ends. Returns what to call when the reader has taken something. */
export function playTo(connection: Connection, { session, play }: Mp4Viewer, tcp: TcpSocket): () => void {
  // Finding it may search all descriptors, so it is done once. The session ends before the connection does.
  const measured = tcp.descriptor();
  const withDescriptor = (use: (descriptor: number) => void): void => {
    const descriptor = tcp.descriptor();
    if (descriptor !== undefined) use(descriptor);
  };
  const stall = new Alarm(tcp.clock);
  const watch = (): void => {
    if (!connection.isBlocked) stall.clear();
    else {
      stall.set(STALL_TIMEOUT_MS, () => {
        session.close("it stopped reading");
        // An orderly end would wait behind what it does not read.
        withDescriptor(hangUp);
      });
    }
  };
  withDescriptor((descriptor) => limitUnsent(descriptor, MAX_UNSENT_BYTES));
  session.closing.on(() => {
    stall.clear();
    connection.end();
  });
  const unblock = play({
    get isBlocked() {
      return connection.isBlocked;
    },
    gauge: () => (measured === undefined ? undefined : gaugeOf(measured)),
    write(bytes) {
      connection.write(bytes);
      watch();
    },
  });
  return () => {
    if (session.closed) return;
    watch();
    if (!connection.isBlocked) unblock();
  };
}
