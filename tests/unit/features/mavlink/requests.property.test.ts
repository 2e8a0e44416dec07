import { expect, test } from "bun:test";
import fc from "fast-check";
import { cleanUp } from "../../../support/cleanup";
import { holds } from "../../../support/property";
import { messages } from "./arbitraries";
import { flight } from "./flight";

const param = fc.oneof(fc.float(), fc.constantFrom(0, 0, 1, 2, -1, 0.5, 259, 260, 261, 262, 263, 269, 270));
const ours = { targetSystem: fc.constant(1), targetComponent: fc.constant(100) };
const command = {
  ...ours,
  command: fc.constantFrom(
    203,
    206,
    214,
    400,
    512,
    521,
    522,
    525,
    526,
    527,
    529,
    530,
    2000,
    2001,
    2002,
    2003,
    2500,
    2501,
    2502,
    2503,
    2504,
    2505,
  ),
  ...Object.fromEntries([1, 2, 3, 4, 5].map((number) => [`param${number}`, param])),
};
const parameter = { ...ours, paramId: fc.constantFrom("ENCODER_BITRATE", "LOW_BITRATE", ""), paramType: fc.nat(12) };
const requests = fc.oneof(
  messages("COMMAND_LONG", command),
  messages("COMMAND_INT", command),
  ...["PARAM_EXT_SET", "PARAM_EXT_REQUEST_READ", "PARAM_EXT_REQUEST_LIST"].map((name) => messages(name, parameter)),
);

test("whatever its parameters, each command and each new value gets one final answer, and no timer is left", async () => {
  await holds(
    fc.asyncProperty(fc.array(fc.tuple(requests, fc.nat(400)), { maxLength: 12 }), async (steps) => {
      const { receive, clock, all, results, camera, hub, logged } = await flight("[rendition.low]\nheight = 90");
      for (const [request, pause] of steps) {
        receive(request);
        await clock.advance(pause);
      }
      await clock.advance(1000);
      const count = (start) => steps.filter(([{ name }]) => name.startsWith(start)).length;
      expect(results().filter((result) => result !== 5)).toHaveLength(count("COMMAND"));
      expect(all("PARAM_EXT_ACK")).toHaveLength(count("PARAM_EXT_SET"));
      expect(logged.filter((line) => !line.startsWith("MAVLink: ") && /\n|Error/.test(line))).toEqual([]);
      camera.close();
      const closed = hub.close();
      await clock.advance(10_000);
      await closed;
      expect(clock.timers.size).toBe(0);
      await cleanUp();
    }),
    100,
  );
});
