import { expect, test } from "bun:test";
import fc from "fast-check";
import { JpegSplitter } from "../../../../src/media/camera/jpeg-splitter";
import { holds } from "../../../support/property";

const THUMBNAIL = [0xff, 0xd8, 0xff, 0xda, 0, 2, 0xff, 0xd9];
const jpegOf = (data) =>
  Buffer.of(
    0xff,
    0xd8,
    0xff,
    0xe1,
    0,
    10,
    ...THUMBNAIL,
    0xff,
    0xff,
    0xda,
    0,
    2,
    ...data.flatMap((byte) => (byte === 0xff ? [0xff, 0] : byte)),
    0xff,
    0xd9,
  );
const part = fc.record({
  jpeg: fc.array(fc.constantFrom(0xff, 0xd8, 0xd9, 7), { size: "medium" }).map(jpegOf),
  isCut: fc.boolean(),
  between: fc.constantFrom("", "\r\n--b\r\nContent-Length: 3\r\n\r\n", "\0\0"),
});

function picturesIn(bytes, size) {
  const splitter = new JpegSplitter();
  const found = [];
  for (let at = 0; at < bytes.length; at += size)
    for (const picture of splitter.push(bytes.subarray(at, at + size))) found.push(Buffer.from(picture));
  return found;
}

test("each whole picture is found, however the answer is cut, and none that is cut short", () => {
  holds(
    fc.property(fc.array(part), fc.integer({ min: 1, max: 500 }), (parts, size) => {
      const bytes = Buffer.concat(
        parts.flatMap(({ jpeg, isCut, between }) => [jpeg.subarray(0, isCut ? -2 : undefined), Buffer.from(between)]),
      );
      expect(picturesIn(bytes, size)).toEqual(parts.flatMap(({ jpeg, isCut }) => (isCut ? [] : [jpeg])));
    }),
  );
});

test("whatever comes, what is found begins and ends as a picture", () => {
  holds(
    fc.property(
      fc.array(fc.constantFrom(0xff, 0xff, 0xd8, 0xd9, 0xda, 0, 2), { size: "large" }),
      fc.integer({ min: 1, max: 50 }),
      (bytes, size) => {
        for (const picture of picturesIn(Buffer.from(bytes), size))
          expect(picture.toString("hex")).toMatch(/^ffd8ff.*ffd9$/);
      },
    ),
  );
});
