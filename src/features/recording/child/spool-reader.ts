import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { formatOf } from "../../../media/rtp/caps";
import { Fanout, replayBudget } from "../../../media/rtp/fanout";
import { Feed, type FeedOutput } from "../../../media/rtp/feed";
import { decodeFeed } from "../../../media/rtp/tap-messages";
import { Deframer } from "../../../platform/process/framing";
import { readSpoolHeader } from "../../../worker/protocol/spool";

function messagesIn(path: string): Buffer[] {
  const descriptor = openSync(path, "r");
  try {
    const { start } = readSpoolHeader(descriptor);
    const bytes = Buffer.alloc(fstatSync(descriptor).size - start);
    readSync(descriptor, bytes, 0, bytes.length, start);
    // A worker that was killed may have left half a message, which this leaves out.
    return new Deframer().push(bytes, { borrows: true });
  } finally {
    closeSync(descriptor);
  }
}

/** Puts a spool back into rings, and feeds `output` from them. Returns what to call until it says that all is sent. */
export function replaySpool(
  { path, since }: { path: string; since: number },
  caps: string[],
  output: FeedOutput,
): () => boolean {
  const fanouts = caps.map((each) => {
    const fanout = new Fanout(replayBudget(), () => undefined);
    fanout.format = formatOf(each);
    fanout.ring.limit = Infinity;
    return fanout;
  });
  let arrival = 0;
  for (const body of messagesIn(path)) {
    const { track, part } = decodeFeed(body);
    // It only has to keep their order, and to lie near the capture times.
    arrival = Math.max(arrival + 0.001, part.captureTime);
    fanouts[track]?.push({ ...part, arrival });
  }
  const end = arrival + 1;
  const feed = new Feed(fanouts, { now: since, bootTime: since }, end, output);
  return () => {
    feed.advance(end);
    return feed.lagAt(end) === 0;
  };
}
