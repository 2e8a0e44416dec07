import { expect, test } from "bun:test";
import { Child, describeExit, runProgram } from "../../../../src/platform/process/child";
import { jsonFrame } from "../../../../src/platform/process/framing";
import { framesOf } from "../../../../src/platform/process/pipe";

test("a child's lines, status and last words are reported", async () => {
  const lines = [];
  const child = Child.ofProgram(["sh", "-c", "echo one; echo; printf two; exit 3"], {
    onLine: (line) => lines.push(line),
  });
  expect([describeExit(await child.exited), lines]).toEqual(["exited with status 3: one two", ["one", "two"]]);
});

test("a pipe carries more than its socket holds, and then its end", async () => {
  const child = Child.ofProgram(["wc", "-c"], { descriptors: { 0: {} } });
  for (let count = 0; count < 4; count++) expect(child.pipe(0).write(new Uint8Array(1 << 20))).toBe(true);
  child.pipe(0).end();
  expect((await child.exited).output).toBe(`${4 << 20}\n`);
});

test("a program that takes too long is killed, and one that is missing is named", async () => {
  expect(await runProgram(["sleep", "60"], 100)).toMatchObject({ signal: "SIGKILL" });
  expect(await runProgram(["no-such-program"], 30_000)).toMatchObject({
    code: 127,
    output: expect.stringContaining("no-such-program"),
  });
});

test("a frame that cannot be read is the sender's fault, and a listener's exception is not", () => {
  const faults = [];
  const slip = () => {
    throw new TypeError("a slip");
  };
  const { data } = framesOf(
    (body) => JSON.parse(body),
    slip,
    (reason) => faults.push(reason),
  );
  expect(() => data(jsonFrame({}))).toThrow("a slip");
  expect(faults).toEqual([]);
  data(Buffer.from([1, 0, 0, 0, 0x7b]));
  expect(faults).toEqual([expect.stringContaining("cannot be read")]);
});
