import { expect, test } from "bun:test";
import { cyclesIn, graphOf, sourcesOfProject } from "../support/import-graph";

const BASE = ["media/", "platform/", "api/", "worker/protocol/"];
const FOR_FEATURES = ["core/", "features/*/public", ...BASE];
/** The viewer's side talks to any device, so it knows the whole API. Those imports are of types alone. */
const API = ["api/", "features/*/schemas"];

/**
 * What the files at each place in src/ may import, besides the files of that same place. The first row that fits counts.
 * A name that ends in a slash is a folder with all below it, and `*` is any one file or folder name.
 */
const ALLOWED = [
  ["main", ["cli/", "worker/main", "features/index", "core/feature", "platform/"]],
  ["cli/program", ["cli/", "features/index", "core/", ...BASE]],
  ["cli/", ["client/", "core/", ...BASE]],
  ["features/index", ["features/*/index", "core/feature"]],
  ["features/page/", ["web/files", ...FOR_FEATURES]],
  ["features/*/", ["cli/shared/", "client/", ...FOR_FEATURES]],
  ["core/sessions/", ["core/(access|delivery|streams|config)/", "core/engine/engine", ...BASE]],
  ["core/delivery/", ["core/(streams|config)/", "core/engine/engine", ...BASE]],
  ["core/streams/", ["core/config/", "core/engine/engine", ...BASE]],
  ["core/(access|engine)/", ["core/config/", ...BASE]],
  ["core/config/", BASE],
  ["core/", BASE],
  ["worker/", BASE],
  ["client/", [...API, ...BASE]],
  ["web/", API],
  ["api/", []],
  ["media/", ["platform/"]],
  ["platform/", []],
];
const MAY_USE_FFI = ["platform/libc/", "platform/gst/"];

/** The part of `file` that `place` stands for, if the file is there. */
function within(place, file) {
  return file.match(`^${place.replaceAll("*", "[^/]+")}${place.endsWith("/") ? "" : "$"}`)?.[0];
}

function forbiddenIn(graph) {
  return [...graph].flatMap(([file, { modules, packages }]) => {
    const [place, allowed] = ALLOWED.find(([place]) => within(place, file)) ?? [];
    if (!place) return [`${file} has no row in the table`];
    const wrong = modules.filter((module) => ![within(place, file), ...allowed].some((each) => within(each, module)));
    if (packages.includes("bun:ffi") && !MAY_USE_FFI.some((each) => within(each, file))) wrong.push("bun:ffi");
    return wrong.map((module) => `${file} imports ${module}`);
  });
}

test("every import in src/ is one that the table allows", () => {
  const graph = graphOf(sourcesOfProject());
  expect(graph.get("main").modules).not.toBeEmpty();
  expect(forbiddenIn(graph)).toEqual([]);
});

test("no file in src/ imports itself through others, even for a type", () => {
  expect(cyclesIn(graphOf(sourcesOfProject()))).toEqual([]);
});

test.each([
  'import { a } from "../worker/main";',
  'import type { A } from "../worker/main";',
  'import {\n  type A,\n  b,\n} from "../worker/main.ts";',
  'import "../worker/main";',
  'export * from "../worker/main";',
  'export type { A } from "../worker/main";',
  'const a = await import(\n  "../worker/main"\n);',
  'type A = typeof import("../worker/main");',
  'const a = require("../worker/main");',
])("a forbidden import is seen in %j", (source) => {
  expect(forbiddenIn(graphOf({ "client/a": source }))).toEqual(["client/a imports worker/main"]);
});

test("the core knows no feature, and a feature only another's public module", () => {
  const graph = graphOf({
    "core/hub": 'import "../features/push/index"; import "../features/push/public"; import "./streams/a";',
    "core/streams/a": 'import "../engine/engine"; import "../engine/native";',
    "features/push/a":
      'import "./child/a"; import "../recording/public"; import "../recording/plan"; import "../index";',
    "cli/play": 'import "../features/discovery/browse";',
  });
  expect(forbiddenIn(graph)).toEqual([
    "core/hub imports features/push/index",
    "core/hub imports features/push/public",
    "core/streams/a imports core/engine/native",
    "features/push/a imports features/recording/plan",
    "features/push/a imports features/index",
    "cli/play imports features/discovery/browse",
  ]);
});

test("the table keeps FFI in its places, and knows every folder", () => {
  const graph = graphOf({
    "platform/libc/a": 'import "bun:ffi";',
    "media/rtp/a": 'import type { Pointer } from "bun:ffi";',
    "extras/a": "",
  });
  expect(forbiddenIn(graph)).toEqual(["media/rtp/a imports bun:ffi", "extras/a has no row in the table"]);
});

test("a cycle is seen through a type import and a dynamic one, and a diamond is none", () => {
  const diamond = { a: 'import "./b"; import "./c";', b: 'import type { D } from "./d";', c: 'import "./d";', d: "" };
  expect(cyclesIn(graphOf(diamond))).toEqual([]);
  expect(cyclesIn(graphOf({ ...diamond, d: 'await import("./a");' }))).toEqual(["a -> b -> d -> a"]);
});
