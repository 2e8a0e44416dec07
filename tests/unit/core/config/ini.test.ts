import { describe, expect, test } from "bun:test";
import { parseConfig } from "../../../support/config";

const P = "videotestsrc ! video/x-raw,width=320 ! x264enc bitrate=400 ! rtph264pay";
const load = (text) => parseConfig(text, "rig.ini");
const pipelineOf = (typed) => {
  const { config, problems } = load(`[main]\npipeline = ${typed}\nkeepalive = 7`);
  expect(problems.filter(({ severity }) => severity !== "info")).toEqual([]);
  expect(config.main.keepalive).toBe(7);
  return config.streams[0].pipeline.replace(/\s+/g, " ");
};

describe("a GLib key file keeps its meaning", () => {
  test("escapes are read", () => {
    expect(load("[discovery]\nname=\\sa\\\\s\\s").config.discovery.name).toBe(" a\\s ");
    const { config } = load('[main]\npipeline=videotestsrc\\s! textoverlay text="a\\nb\\tc" ! rtpvrawpay');
    expect(config.streams[0].pipeline).toBe('videotestsrc ! textoverlay text="a\nb\tc" ! rtpvrawpay');
  });

  test("an escaped backslash at the end continues nothing", () => {
    expect(load("[discovery]\nname=a\\\\\nenabled=false").config.discovery).toMatchObject({
      name: "a\\",
      enabled: false,
    });
  });

  test("an indented key is a key", () => {
    expect(load(`[main]\npipeline=${P}\n    keepalive=7`).config.main.keepalive).toBe(7);
  });

  test("repeated sections merge, and the last of two keys wins with a warning", () => {
    const { config, problems } = load(`[main]\npipeline=${P}\nkeepalive=1\n[api]\n[main]\nkeepalive=2`);
    expect(config).toMatchObject({ main: { keepalive: 2 }, streams: [{ pipeline: P }] });
    expect(problems).toEqual([{ severity: "warning", message: expect.stringMatching(/^rig.ini:6: .*rig.ini:3/) }]);
  });
});

describe("a pipeline may be written as", () => {
  test.each([
    `${P} # the camera`,
    `${P}\t; it's "the" camera!`,
    `"${P}"`,
    `'${P}' ; quoted`,
    `\n  ${P}`,
    P.replaceAll(" !", " \\\n!"),
    P.replaceAll(" !", " \\ # why\n!"),
    P.replaceAll(" !", " \\\n\n!"),
    P.replaceAll("! ", "! \\\n> "),
    P.replaceAll("! ", "! ^\n"),
    P.replaceAll(" !", "\n!"),
    P.replaceAll("! ", "!\n"),
    P.replaceAll("! ", "! ; why\n# queue !\n"),
    P.replaceAll(" ", "\n\t"),
  ])("%j", (typed) => {
    expect(pipelineOf(typed)).toBe(P);
  });
});

describe("no comment starts", () => {
  test.each([
    'videotestsrc ! textoverlay text="Caméra #2 ; l\'été" ! rtpvrawpay',
    "videotestsrc ! textoverlay text='a #2' ! rtpvrawpay",
    "videotestsrc ! textoverlay text=a#2;b ! rtpvrawpay",
    "videotestsrc ! video/x-raw,width=1 ; video/x-raw,width=2 ; ! rtpvrawpay",
  ])("in %s", (text) => {
    expect(pipelineOf(`${text} # but here`)).toBe(text);
  });

  test("inside a pipeline that is quoted as a whole", () => {
    const text = 'videotestsrc ! textoverlay text="a #2" ! rtpvrawpay';
    expect(pipelineOf(`"${text}" # here`)).toBe(text);
    expect(pipelineOf(`"${text.replaceAll('"', '\\"')}" # here`)).toBe(text);
  });

  test.each([
    ["#abc;d", "#abc;d"],
    ['"a #b" # c', "a #b"],
    ["Bob's # Bob's", "Bob's"],
  ])("in the token %s", (typed, token) => {
    expect(load(`[api]\nview_token = ${typed}`).config.api.view_token).toBe(token);
  });
});

test("a continued line may look like a key", () => {
  const { config } = load(`[main]\npipeline = ${P} ! udpsink \\\nport=5000`);
  expect(config.streams[0].destinations).toEqual([{ host: "127.0.0.1", port: 5000 }]);
});

test("a list may run over several lines", () => {
  const { config } = load("[main]\ndestinations =\n  10.0.0.1:5000, # left\n  10.0.0.2:5000\nlinger = 1");
  expect(config.streams[0]).toMatchObject({ destinations: [{ host: "10.0.0.1" }, { host: "10.0.0.2" }], linger: 1 });
});

test("keys above the first heading are those of [main]", () => {
  expect(load(`pipeline = ${P}`).config.streams[0].pipeline).toBe(P);
});
