/** data-1 has a take whose data files are in format 1. It is never edited. */
import { expect, test } from "bun:test";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { rowsOf } from "../support/data";
import { BINARY, must } from "../support/processes";

test("data files of format 1 are exported whole, each message from its own frame on", async () => {
  const out = temporaryFolder();
  await must([BINARY, "record", "export", join(import.meta.dir, "data-1"), "--out", out]);
  const rows = await rowsOf(join(out, "pick.stream.frames.csv"));
  const changes = rows
    .map(({ frame, joints, drive, control }) => [Number(frame), [joints, drive, control].join(" | ")])
    .filter(([, values], index, all) => values !== all[index - 1]?.[1]);
  expect(changes).toEqual([
    [0, "[1.0,2] |  | "],
    [7, '[1.0,2] | {"speed":1} | "taken"'],
    [9, '[1.0,2] |  | "lost"'],
    [13, '[3,4] |  | "lost"'],
  ]);
});
