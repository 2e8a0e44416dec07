import { expect, test } from "bun:test";
import { cronWord, unitCommand } from "../../../../src/cli/service/quoting";
import { must } from "../../../support/processes";

const AWKWARD = ["/a b", "/it's", '/"q"', "/100%", "/a\\%b", "/a\\\\b\\", "/$HOME `id` $(id);*#", "/é"];

/** What cron does to a command before the shell sees it: it ends at a bare `%`, and `escapes` lose their backslash. */
function afterCron(command, escapes) {
  const [kept] = command.match(/^(?:\\.|[^%])*/s);
  return kept.replace(/\\(.)/gs, (pair, character) => (escapes.includes(character) ? character : pair));
}

test.each([
  ["Debian's cron", (line) => afterCron(line, "%\\")],
  ["cronie", (line) => afterCron(line, "%")],
  ["BusyBox", (line) => line],
])("any path reaches the program unchanged through %s", async (_cron, read) => {
  const printed = await must(["sh", "-c", `printf '%s\\n' ${read(AWKWARD.map(cronWord).join(" "))}`]);
  expect(printed.trimEnd().split("\n")).toEqual(AWKWARD);
});

test("a line break cannot add a line to a crontab or a unit", () => {
  expect(() => cronWord("/a\n* * * * * id")).toThrow("line break");
  expect(unitCommand(["/bin/x", "/a\nUser=root"])).toBe('/bin/x "/a\\x0aUser=root"');
});

test("specifiers, variables and quotes stay text in a unit's command", () => {
  expect(unitCommand(["/my bin/x", '/%h $A "b" \\'])).toBe('"/my bin/x" "/%%h $$A \\"b\\" \\\\"');
  expect(() => unitCommand(["/it's/x"])).toThrow("/usr/local/bin");
});
