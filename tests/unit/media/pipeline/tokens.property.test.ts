import { expect, test } from "bun:test";
import fc from "fast-check";
import { listElements } from "../../../../src/media/pipeline/elements";
import { normalisePipeline } from "../../../../src/media/pipeline/normalise";
import { initGStreamer, unrefObject } from "../../../../src/platform/gst/core";
import { Pipeline } from "../../../../src/platform/gst/pipeline";
import { holds } from "../../../support/property";

function textsByGStreamer(description) {
  try {
    const pipeline = Pipeline.parse(description);
    const texts = pipeline.elements.flatMap((element) => element.property("text")?.get() ?? []);
    const isLinked = pipeline.elements.at(-1).sinkPads[0]?.peer !== undefined;
    unrefObject(pipeline.bus);
    unrefObject(pipeline.pointer);
    // In `text= ! queue` the "!" is the text, and the chain is broken.
    return isLinked ? texts : undefined;
  } catch {
    return undefined;
  }
}

test("whatever GStreamer itself accepts as an overlay's text is read, and kept, as the same text", () => {
  initGStreamer([]);
  const typed = fc.string({ unit: fc.constantFrom(..."aé \"'\\!#;=$()"), minLength: 1, maxLength: 8 });
  const value = fc.oneof(
    typed,
    typed.map((text) => `"${text}"`),
    typed.map((text) => `'${text}'`),
  );
  holds(
    fc.property(value, (text) => {
      const description = `textoverlay text=${text} ! queue`;
      const expected = textsByGStreamer(description);
      fc.pre(expected !== undefined);
      const read = listElements(description)[0].properties.text;
      // A text that is still in quotes is unwrapped once more, by rules that differ between versions.
      if (!(read.startsWith('"') && read.endsWith('"'))) expect([read]).toEqual(expected);
      expect(textsByGStreamer(normalisePipeline(description).description)).toEqual(expected);
    }),
    1000,
  );
});
