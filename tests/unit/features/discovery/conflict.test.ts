import { expect, test } from "bun:test";
import { contradicts, losesTieBreak } from "../../../../src/features/discovery/conflict";
import { message } from "../../../../src/features/discovery/dns";
import { claimsIn, goodbyesTo } from "../../../../src/features/discovery/records";
import { deviceRecords, response } from "./samples";

const claims = (device) => claimsIn(deviceRecords(device));
const loses = (mine, theirs, ours = mine) => losesTieBreak(message({ authorities: theirs }), mine, ours);

test.each([
  ["ports", { apiPort: 9919 }],
  ["addresses alone, as two copies of one image do", { address: "10.0.0.2" }],
])("exactly one of two devices gives way when they differ in their %s", (_how, other) => {
  expect([loses(claims(), claims(other)), loses(claims(other), claims())].sort()).toEqual([false, true]);
});

test("a device's own probe, heard on its other link, is no rival", () => {
  const wired = claims();
  const wireless = claims({ address: "10.0.0.2" });
  expect(loses(wired, wireless, [...wired, ...wireless])).toBe(false);
});

test("only a live record of our name with other data is a conflict", () => {
  const rival = deviceRecords({ apiPort: 9919 });
  expect(contradicts(response(rival), claims())).toBe(true);
  expect(contradicts(response(goodbyesTo(rival)), claims())).toBe(false);
  expect(contradicts(response(deviceRecords()), claims())).toBe(false);
  expect(contradicts(response(deviceRecords({ name: "Other", address: "10.0.0.2" })), claims())).toBe(false);
});
