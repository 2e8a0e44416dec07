import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../../../support/cleanup";
import { loadConfig } from "../../../support/config";

const TEXT = '[discovery]\nname = "Caméra"\n';
const utf16 = (text) => Buffer.from(text, "utf16le");

function load(name, bytes) {
  const file = join(temporaryFolder(), name);
  writeFileSync(file, bytes);
  return loadConfig(file, {});
}

test.each([
  ["UTF-8 with a byte order mark", `\ufeff${TEXT}`],
  ["CRLF", TEXT.replaceAll("\n", "\r\n")],
  ["CR", TEXT.replaceAll("\n", "\r")],
  ["UTF-16 LE", utf16(`\ufeff${TEXT.replaceAll("\n", "\r\n")}`)],
  ["UTF-16 BE", utf16(`\ufeff${TEXT}`).swap16()],
  ["UTF-16 LE with no mark", utf16(TEXT)],
  ["UTF-16 BE with no mark", utf16(TEXT).swap16()],
  ["Windows-1252", Buffer.from(TEXT, "latin1")],
  ["a DOS end mark", `${TEXT}\x1a`],
])("%s is read", (_, bytes) => {
  for (const name of ["a.ini", "A.TOML"]) expect(load(name, bytes).config.discovery.name).toBe("Caméra");
});

test("a coloured log line in an INI file's comment leaves the file UTF-8", () => {
  expect(load("a.ini", `# \x1b[31mfailed\x1b[0m\n${TEXT}`).config.discovery.name).toBe("Caméra");
});

test.each([
  ["larger than 1 MiB", () => load("a.ini", `#${"x".repeat(1024 * 1024)}`)],
  ["larger than 1 MiB", () => loadConfig("/dev/zero", {})],
  ["not a text file", () => load("a.ini", Buffer.from([0x7f, 0x45, 0x4c, 0x46, 0, 0]))],
  ["not a text file", () => load("a.ini", "[main]\nport = 9918\n\0")],
  ["rich text", () => load("a.ini", "{\\rtf1 [main]}")],
  ["longer than", () => load("a.ini", `a=${"x".repeat(20_000)}`)],
  ["a folder", () => loadConfig(temporaryFolder(), {})],
  ["no such file", () => loadConfig(join(temporaryFolder(), "a.ini"), {})],
])("a file is refused as: %s", (cause, read) => {
  expect(read()).toEqual({
    config: undefined,
    problems: [{ severity: "error", message: expect.stringContaining(cause) }],
  });
});
