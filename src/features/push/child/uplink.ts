/** What a push knows of its connection, whatever the protocol. */

export interface Reading {
  /** Bytes that have crossed the link so far. */
  carried: number;
  /** Bytes that have left the pipeline, and have not. */
  waiting: number;
  /** A count that rises while the server acknowledges data. */
  receipts: number;
  roundTripMs: number;
  /** The share of the latest packets that was lost for good. */
  loss: number;
  /** A server whose machine acknowledges the stream, and which does not read it. */
  isUnread?: boolean;
  /** What the config could do about the loss. */
  advice?: string;
}

export interface Uplink {
  /** Whether its sink may connect now. Ask until it may. */
  mayConnect(): boolean;
  /** Nothing while there is no connection. */
  read(now: number): Reading | undefined;
  /** Ends the connection under a sink that waits for its server. */
  hangUp(): void;
  close(): void;
}
