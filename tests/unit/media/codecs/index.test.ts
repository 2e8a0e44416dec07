import { expect, test } from "bun:test";
import { encodingName } from "../../../../src/api/wording";
import { CODECS, codecNamed, codecOf } from "../../../../src/media/codecs";
import { formatOf } from "../../../../src/media/rtp/caps";
import { graphOf, sourcesOfProject } from "../../../support/import-graph";

const FOLDER = "media/codecs/";
const NAMES = CODECS.flatMap(({ name, aliases = [] }) => [name, ...aliases]);

/** The lines that decide by an encoding name: as a whole string, as a table's key, or in a pattern. */
function decisionsIn(source) {
  const name = `(?:${NAMES.join("|")})`;
  const decision = new RegExp(`["'](?:\\w+/)?${name}["']|^\\s*${name}:|[{,] ${name}:|/\\^\\(?${name}\\b`);
  return source.split("\n").filter((line) => decision.test(line));
}

test.each([
  'if (encoding === "H264") return;',
  "const TYPES = { VP8: 1 };",
  '  "audio/OPUS": 2,',
  "  AV1: av1,",
  "/^(JPEG|RAW)$/.test(encoding)",
])("a decision by name is seen in %j", (line) => {
  expect(decisionsIn(line)).toEqual([line]);
});

test("only the descriptors decide by a codec's name", () => {
  const found = Object.entries(sourcesOfProject())
    // The page cannot import the descriptors, so its wording has AAC's names. The next test compares the two.
    .filter(([file]) => !file.startsWith(FOLDER) && file !== "api/wording")
    .flatMap(([file, source]) => decisionsIn(source).map((line) => `${file}: ${line.trim()}`));
  expect(found).toEqual([]);
});

test("the status calls each codec by its RTP name or by its label", () => {
  for (const { name, label, media } of CODECS) {
    expect([name, label]).toContain(encodingName({ encoding: name, caps: `application/x-rtp, media=${media}` }));
  }
});

test("every descriptor is in the list, under names and a payload type of its own", async () => {
  const files = Object.keys(sourcesOfProject()).filter((file) => file.startsWith(FOLDER));
  const modules = await Promise.all(files.map((file) => import(`../../../../src/${file}`)));
  const descriptors = modules.flatMap(Object.values).filter((value) => value.payloader);
  expect(new Set(descriptors)).toEqual(new Set(CODECS));
  const types = CODECS.flatMap(({ staticType }) => staticType ?? []);
  for (const keys of [NAMES, types]) expect([...new Set(keys)]).toEqual(keys);
});

test("descriptors import nothing above media/", () => {
  const imported = [...graphOf(sourcesOfProject())].flatMap(([file, { modules }]) =>
    file.startsWith(FOLDER) ? modules : [],
  );
  expect(imported.filter((module) => !/^(media|platform)\//.test(module))).toEqual([]);
});

test("a track is known by its name or its static payload type, and by its media", () => {
  const of = (fields) => codecOf(formatOf(`application/x-rtp, ${fields}`))?.label;
  expect(of("media=audio, payload=0")).toBe("G.711");
  expect(of("media=audio, encoding-name=AAL2-G726-24")).toBe("G.726");
  expect(of("media=audio, encoding-name=MPEG4-GENERIC")).toBe("AAC");
  expect(of("media=video, encoding-name=MPEG4-GENERIC")).toBeUndefined();
  expect(of("media=audio")).toBeUndefined();
  expect(codecNamed("constructor")).toBeUndefined();
});
