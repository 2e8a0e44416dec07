import { expect, test } from "bun:test";
import fc from "fast-check";
import { Extender } from "../../../../../src/features/webrtc/child/extensions";
import {
  addresseeOf,
  isSignedWith,
  mappedAddressIn,
  stunTypeOf,
  successFor,
} from "../../../../../src/features/webrtc/child/stun";
import { holds } from "../../../../support/property";

const bytes = (hex) => Buffer.from(hex.replace(/\s/g, ""), "hex");
/** The sample IPv4 response of RFC 5769, 2.2. */
const SAMPLE = bytes(`0101003c 2112a442 b7e7a701 bc34d686 fa87dfae 8022000b 74657374 20766563 746f7220 00200008 0001a147
  e112a643 00080014 2b91f599 fd9e90c3 8c7489f9 2af9ba53 f06be7d7 80280004 c07d4c96`);
const PASSWORD = "VOkJxbRl1RmTxUk/WvJxBt";

test("the RFC's sample gives its address, and is signed with its password alone", () => {
  expect(mappedAddressIn(SAMPLE)).toEqual({ address: "192.0.2.1", port: 32_853 });
  expect([PASSWORD, "another"].map((password) => isSignedWith(SAMPLE, password))).toEqual([true, false]);
});

test.each(["192.0.2.1", "2001:db8::7"])("our own response names %s, and is signed", (address) => {
  const response = successFor(SAMPLE.subarray(8, 20), { address, port: 40_000 }, PASSWORD);
  expect([mappedAddressIn(response), isSignedWith(response, PASSWORD)]).toEqual([{ address, port: 40_000 }, true]);
  expect(response.readUInt16BE(2)).toBe(response.length - 20);
});

test("no damaged message throws, or counts as signed", () => {
  holds(
    fc.property(fc.nat(71), fc.integer({ min: 1, max: 255 }), fc.integer({ min: 20, max: 80 }), (at, mask, length) => {
      const damaged = Buffer.from(SAMPLE).subarray(0, length);
      damaged[at] ^= mask;
      fc.pre(stunTypeOf(damaged) !== undefined && at !== 2 && at !== 3);
      addresseeOf(damaged);
      mappedAddressIn(damaged);
      expect(isSignedWith(damaged, PASSWORD)).toBe(false);
    }),
  );
});

test("a packet gets the viewer's extensions in the place of the pipeline's, and keeps its payload", () => {
  const packet = bytes("91e01234 00000005 00000007 0000000a bede0001 30ffffff c0ffee");
  const extender = new Extender({ transportWide: 4, playoutDelay: 5 }, { least: 0, most: 0 });
  const extended = (delay) => bytes(`90e01234 00000005 00000007 bede0002 41123452 ${delay}00 c0ffee`).toString("hex");
  expect(extender.apply(packet).toString("hex")).toBe(extended("000000"));
  extender.setDelay({ least: 120, most: 10_000 });
  expect(extender.apply(packet).toString("hex")).toBe(extended("00c3e8"));
});
