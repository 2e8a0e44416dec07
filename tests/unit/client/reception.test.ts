import { expect, test } from "bun:test";
import { TrackReception } from "../../../src/client/reception";
import { decodeFeedback } from "../../../src/media/rtp/rtcp";
import { packet } from "../media/rtp/samples";

function receiving(...sequences) {
  const reception = new TrackReception(9, 90_000, 200);
  for (const sequence of sequences) reception.receive(packet({ sequence }), 0);
  const feedback = (now) => decodeFeedback(reception.feedback(now) ?? Buffer.alloc(0));
  return { reception, feedback, asks: (now) => feedback(now)?.nacks[0]?.sequences ?? [] };
}

test("it asks for what is missing at once, again until that comes, and no longer than the player waits", () => {
  const { reception, feedback, asks } = receiving(65_534, 1);
  expect([asks(0), asks(10), asks(40)]).toEqual([[65_535, 0], [], [65_535, 0]]);
  reception.receive(packet({ sequence: 0 }), 45);
  expect([asks(100), asks(210)]).toEqual([[65_535], []]);
  for (const sequence of [65_535, 2]) reception.receive(packet({ sequence }), 220);
  expect(feedback(500).reports).toMatchObject([{ packetsLost: 1, highestSequence: 65_538 }]);
});

test("it asks for nothing after a long skip or a new SSRC", () => {
  const { reception, asks } = receiving(1, 2000);
  expect(asks(0)).toEqual([]);
  reception.receive(packet({ sequence: 2010, ssrc: 5 }), 0);
  expect(asks(300)).toEqual([]);
});
