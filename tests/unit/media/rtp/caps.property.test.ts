import { expect, test } from "bun:test";
import fc from "fast-check";
import { formatOf } from "../../../../src/media/rtp/caps";
import { writeSdp } from "../../../../src/media/rtp/sdp";
import { holds } from "../../../support/property";

test("a quoted value of any text is one field, and leaves an SDP of whole lines", () => {
  const text = fc.array(fc.constantFrom(...'a,;="\\ <{(\ré', ", ssrc=1", ", payload=0")).map((parts) => parts.join(""));
  holds(
    fc.property(text, (value) => {
      // As GStreamer prints it, with anything beyond printable ASCII left out.
      const plain = value.replace(/[\ré]/g, "");
      const caps = (inner) =>
        `application/x-rtp, config=(string)"${inner.replace(/[^\w\ré]/g, "\\$&")}", payload=(int)96`;
      expect(Object.fromEntries(formatOf(caps(plain)).fields)).toEqual({ config: plain, payload: "96" });
      const tracks = [{ format: formatOf(caps(value)), port: 5000 }];
      expect(writeSdp({ name: "a", origin: "::1", connection: "::1", tracks })).toMatch(/^([a-z]=[^\r\n]*\r\n){8}$/);
    }),
  );
});
