import { expect, test } from "bun:test";
import { kindOf, readFragment } from "../../../../src/api/live-mp4";
import { Mp4Transport } from "../../../../src/features/live-mp4/transport";
import { fragmentHead } from "../../../../src/media/mp4/fragment";
import { fragmentedHeader } from "../../../../src/media/mp4/header";

test("after a change of muxer both tracks go on without a gap or an overlap, whatever that one's times are", () => {
  const written = [];
  const transport = new Mp4Transport(
    { isBlocked: false, write: (bytes) => written.push(bytes) },
    [1000, 1000],
    () => undefined,
  );
  const send = (trackId, decodeTime) => {
    const duration = trackId === 1 ? 40 : 20;
    transport.send(
      { data: fragmentHead(trackId, decodeTime, [{ duration, compositionOffset: 0, isKey: true, size: 0 }]) },
      0,
      1,
    );
  };
  for (const [trackId, time] of [
    [1, 5000],
    [2, 5000],
    [2, 5020],
    [2, 5040],
  ])
    send(trackId, time);
  transport.sendPadding(100);
  transport.startOver(fragmentedHeader([]));
  for (const [trackId, time] of [
    [1, 7],
    [2, 0],
    [2, 20],
    [2, 40],
    [1, 47],
  ])
    send(trackId, time);
  const timesOf = (id) =>
    written
      .filter((piece) => kindOf(piece) === "moof")
      .map(readFragment)
      .flatMap(({ trackId, decodeTime }) => (trackId === id ? decodeTime : []));
  expect([timesOf(1), timesOf(2)]).toEqual([
    [0, 40, 80],
    [0, 20, 40, 60, 80],
  ]);
  expect(written.slice(4, 6).map(kindOf)).toEqual(["free", "ftyp"]);
});
