import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { Deframer } from "../../common/channel/framing";
import { readSpoolHeader } from "../../common/channel/spool";
import { decodeTap } from "../../common/channel/tap";
import { formatOf } from "../../common/rtp/caps";
import { Fanout, replayBudget } from "../../common/rtp/fanout";
import { Feed, type FeedOutput } from "../../common/rtp/feed";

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
    const { track, part } = decodeTap(body, 0);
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
