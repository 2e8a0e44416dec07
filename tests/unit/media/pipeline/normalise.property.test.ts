import { expect, test } from "bun:test";
import fc from "fast-check";
import { listGraph } from "../../../../src/media/pipeline/elements";
import { normalisePipeline } from "../../../../src/media/pipeline/normalise";
import { syntaxError } from "../../../../src/media/pipeline/syntax";
import { quoted } from "../../../../src/media/pipeline/tokens";
import { UserError } from "../../../../src/platform/base/errors";
import { holds } from "../../../support/property";

const textOf = (characters) => fc.string({ unit: fc.constantFrom(...characters), minLength: 1, maxLength: 12 });
const CAPS = ["video/x-raw", "video/x-raw(memory:NVMM), width=(int)320", "video/x-raw,format={I420,NV12}"];

/** Each step is an element with its text property, and maybe caps after it. */
const chainOf = (characters) =>
  fc.array(
    fc.record({
      factory: fc.constantFrom("textoverlay", "clockoverlay", "avdec_h264", "rtpL16pay"),
      text: textOf(characters),
      caps: fc.option(fc.constantFrom(...CAPS), { nil: undefined }),
    }),
    { minLength: 1, maxLength: 5 },
  );

function stepsOf(description) {
  const { elements, links } = listGraph(description);
  expect(links).toHaveLength(elements.length - 1);
  return elements
    .slice(0, -1)
    .map((each, i) => ({ factory: each.factory, text: each.properties.text, caps: links[i].caps }));
}

const wordsOf = (chain, value, caps) => [
  ...chain.flatMap((step) => [
    step.factory,
    `text=${value(step.text)}`,
    "!",
    ...(step.caps ? [caps(step.caps), "!"] : []),
  ]),
  "queue",
];

test("GStreamer's own quoting is never touched, whatever the value holds", () => {
  holds(
    fc.property(chainOf("ab !#;'\"\\$`()=é-&|>\u00a0“"), (chain) => {
      // GStreamer's lexer itself takes a backslash before the closing quote for an escaped quote.
      fc.pre(chain.every(({ text }) => !text.endsWith("\\")));
      const text = wordsOf(chain, quoted, String).join(" ");
      expect(normalisePipeline(text)).toMatchObject({ description: text, adjustments: [] });
      expect(stepsOf(text)).toEqual(chain);
    }),
  );
});

test("a command gives the same elements, values and caps however it is quoted for the shell", () => {
  const quoting = fc.constantFrom(
    (text) => `'${text.replaceAll("'", "'\\''")}'`,
    (text) => `"${text.replace(/[$`]/g, "\\$&")}"`,
    (text) => text.replace(/[^\w/,=]/g, "\\$&"),
  );
  const prefix = fc.constantFrom(
    "gst-launch-1.0",
    "$ gst-launch-1.0 -ev",
    "me@cam:~$ sudo gst-launch-1.0 --gst-debug=2",
  );
  const gap = fc.constantFrom(" ", "  ", " \\\n  ", " \\ \n", "\t");
  holds(
    fc.property(chainOf("aB !#;'$`()=é-&|>"), quoting, quoting, prefix, gap, (chain, value, caps, start, between) => {
      const text = [start, ...wordsOf(chain, value, caps)].join(between);
      expect(stepsOf(normalisePipeline(text).description)).toEqual(chain);
    }),
  );
});

test("any text gives a well-formed description or a refusal, and never another error", () => {
  const pieces = [
    ..."!\"'\\()=.,;:#$ \n“”&|",
    " ! ",
    "queue",
    "udpsink",
    "rtph264pay",
    "name=",
    "t.",
    "gst-launch-1.0 ",
  ];
  const soup = fc.string({ unit: fc.constantFrom(...pieces, ...CAPS), maxLength: 30 });
  holds(
    fc.property(fc.oneof(soup, soup, fc.string({ unit: "binary" })), (text) => {
      let description;
      try {
        ({ description } = normalisePipeline(text));
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
        return;
      }
      expect(syntaxError(description)).toBeUndefined();
    }),
    5000,
  );
});
