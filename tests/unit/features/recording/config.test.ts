import { expect, test } from "bun:test";
import { parseConfig } from "../../../support/config";

const MAIN = "[main]\npipeline = videotestsrc ! x264enc ! rtph264pay\n";
const read = (text) => parseConfig(MAIN + text, "rig.ini");

test.each([
  ["min_free = 500M", { min_free: 5e8 }],
  ["min_free = 1.5 GB", { min_free: 1.5e9 }],
  ["min_free = 2GiB", { min_free: 2 ** 31 }],
  ["min_free = 0", { min_free: 0 }],
  ["when_full = Delete-Oldest", { when_full: "delete_oldest" }],
  ["segment = 1h\npre_roll = 500ms", { segment: 3600, pre_roll: 0.5 }],
  ["streams = all", { streams: undefined }],
  ["streams = stream", { streams: ["stream"] }],
  ["folder = /media/My Disk/takes", { folder: "/media/My Disk/takes" }],
])("%p is read", (keys, values) => {
  expect(read(`[recording]\n${keys}`)).toMatchObject({ config: { recording: values }, problems: [] });
});

test.each([
  ["min_free = 500", "with its unit"],
  ["segment = 0", "from 1 to 86400 seconds"],
  ["pre_roll = 1h", "from 0 to 600 seconds"],
  ["folder = ~/takes", "no shell runs here"],
  ["streams = steam", 'did you mean "stream"'],
])("%p is refused", (keys, advice) => {
  expect(read(`[recording]\n${keys}`).problems).toEqual([
    { severity: "error", message: expect.stringContaining(advice) },
  ]);
});

test.each(["mode = always", "folder = /srv", "[recordings]\nmode = always", "[record]\nmode = always"])(
  "%p would record nothing, and is an error that names the section",
  (text) => {
    expect(read(text).problems).toEqual([{ severity: "error", message: expect.stringContaining("[recording]") }]);
  },
);
