import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { DEFAULT_PIPELINE } from "../../../../src/core/config/keys";
import { DEFAULT_RTSP_PORT } from "../../../../src/features/rtsp/config";
import { redact } from "../../../../src/platform/base/redact";
import { loadConfig, parseConfig, SCHEMA } from "../../../support/config";
import { ROOT } from "../../../support/processes";

const P = "videotestsrc ! jpegenc ! rtpjpegpay";
const ini = (text, flags) => parseConfig(text, "rig.ini", flags);
const lines = ({ problems }) => problems.map(({ severity, message }) => `${severity} ${message}`).join("\n");

describe("the example config", () => {
  const text = readFileSync(join(ROOT, "config.example.ini"), "utf8");

  test("shows the true defaults", () => {
    const { config, problems } = ini(text.replace(/^#(?=\w+ = )/gm, ""));
    const plain = ini(text).config;
    expect(problems).toEqual([]);
    expect(config).toEqual({ ...plain, rtsp: { ...plain.rtsp, port: DEFAULT_RTSP_PORT } });
    expect({ ...plain, streams: [] }).toEqual({ ...loadConfig(undefined, {}).config, streams: [] });
  });

  test("has valid examples", () => {
    const { config, problems } = ini(text.replace(/^# (?=\w+ = |\[)/gm, ""));
    expect(problems).toEqual([]);
    expect(config.streams.map(({ name }) => name)).toEqual(["stream", "right", "gate", "picam"]);
  });

  test("has every key, as the reference does", () => {
    const reference = readFileSync(join(ROOT, "docs/reference/config.md"), "utf8");
    for (const key of [...Object.keys(SCHEMA.sections), "rendition.low"].flatMap((section) =>
      SCHEMA.keyNamesOf(section),
    )) {
      expect(text).toMatch(new RegExp(`^(# ?)?${key} = `, "m"));
      expect(reference).toMatch(new RegExp(`\\| \`${key}\` +\\|`));
    }
  });
});

describe("streams", () => {
  test("with no file there is the test pattern, and no complaint", () => {
    const { config, problems } = loadConfig(undefined, {});
    expect(config.streams).toMatchObject([{ name: "stream", pipeline: DEFAULT_PIPELINE, on_demand: true }]);
    expect(problems).toEqual([]);
  });

  test("a file with no pipeline says that the test pattern is served", () => {
    expect(lines(ini("[api]\nport=1"))).toMatch(/^warning rig.ini has no pipeline.*test pattern/);
  });

  test("the first section is the default when [main] has no pipeline, and [main] otherwise", () => {
    const sections = `[stream.Left]\npipeline=${P}\n[Stream "right"]\npipeline=${P}\n`;
    expect(ini(sections).config.streams.map(({ name }) => name)).toEqual(["Left", "right"]);
    expect(ini(`${sections}[main]\npipeline=${P}`).config.streams[0]).toMatchObject({
      name: "stream",
      origin: "rig.ini:6",
    });
  });

  test("a stream key in a [main] that has no stream is pointed out", () => {
    expect(lines(ini(`[main]\nlinger=1\n[stream.a]\npipeline=${P}`))).toContain(
      "warning rig.ini:2: linger has no effect",
    );
  });

  test.each([
    [`${P}\ndestinations=10.0.0.1:5000`, false],
    [`${P} ! udpsink`, false],
    [`${P} videotestsrc ! filesink location=a`, false],
    [`${P} ! udpsink\non_demand=yes`, true],
  ])("%j runs on demand: %p", (rest, onDemand) => {
    expect(ini(`[main]\npipeline=${rest}`).config.streams[0].on_demand).toBe(onDemand);
  });

  test("a UDP sink joins the destinations once, and one line says so", () => {
    const loaded = ini(
      `[main]\npipeline=$ gst-launch-1.0 ${P} ! udpsink port=5000 ttl-mc=3\ndestinations=127.0.0.1:5000 [::1]:6`,
    );
    const destinations = [
      { host: "127.0.0.1", port: 5000 },
      { host: "::1", port: 6 },
    ];
    expect(loaded.config.streams[0]).toMatchObject({ pipeline: P, destinations, multicast_ttl: 3 });
    expect(lines(loaded)).toMatch(/^info rig.ini:2: adjusted the pipeline: .*destinations = localhost:5000$/);
  });
});

test("flags beat the file, even where the file's value is bad", () => {
  const loaded = ini("[main]\nkeepalive=x\n[stream.a]\npipeline=!\nlinger=9", { stream: P, keepalive: "5s" });
  expect(loaded.problems).toEqual([]);
  expect(loaded.config).toMatchObject({
    main: { keepalive: 5 },
    streams: [{ name: "a", origin: "--stream", linger: 9 }],
  });
});

test.each([{ stream: "" }, { keepalive: "-1" }])("the bad flag %j is named", (flags) => {
  expect(lines(loadConfig(undefined, flags))).toStartWith(`error --${Object.keys(flags)[0]}: `);
});

describe("a mistake is an error with file, line and cause", () => {
  test.each([
    ["[main]\npipline = a", 'did you mean "pipeline"'],
    ["[main]\nlaunch = v4l2src ! x264enc", 'did you mean "pipeline"'],
    ["[main]\npipeline videotestsrc is-live=true ! x264enc", 'did you mean "pipeline"'],
    ["[main]\nvideotestsrc ! x264enc", 'after "pipeline ="'],
    ["[main]\npipeline =", "empty"],
    ["[main]\nport = 1", "belongs in [api]"],
    ["[main]\nadmin_tokn = a", '"admin_token", in [api]'],
    ["[api]\ntoken = a", "did you mean"],
    ["[api]\nview_token =", "empty"],
    ["\n[mian]", "did you mean [main]"],
    ["\n[steam.left]", "did you mean [stream.left]"],
    ["\n[general]\npipeline = a", "belongs in [main]"],
    ["\n[main", "square brackets"],
    ["\n[stream.a/b]\npipeline = a", "letters, digits"],
    ["\n[stream.left]", "has no pipeline"],
    ["[api]\nport = 70000", '"70000" is not a whole number from 1 to 65535'],
    ["[main]\nmax_clients = 4097", "from 1 to 4096"],
    ["[main]\nkeepalive = 1,500", "duration"],
    ["[main]\nengine = nativ", 'did you mean "native"'],
    ["[main]\non_demand = maybe", "true or false"],
    ["[main]\ndestinations = 10.0.0.256:5000", "host:port"],
    ["[main]\nadaptive_bitrate = 900-100", "MIN below MAX"],
    ["[main]\ncontrols = bitrate", "element.property"],
    [`[main]\npipeline = ${P} ! udpsink host=$IP`, "no shell"],
    ["[api]\nbind = 0.0.0.0:80", "no port"],
    ["[api]\nallow_targets = 10.0.0.0/33", "a network"],
    ["[api]\nallow_origins = *", "an origin"],
    ["[rtsp]\nport = 9918", "is [api] port too"],
  ])("%j", (text, cause) => {
    const loaded = ini(text);
    expect(loaded.config).toBeUndefined();
    expect(lines(loaded)).toStartWith("error rig.ini:2: ");
    expect(lines(loaded)).toContain(cause);
  });
});

test("another tool's keys and sections are warnings", () => {
  const loaded = ini(
    `[main]\npipeline=${P}\ncolour=red\nconstructor=1\n[Desktop Entry]\nName[fr]=Caméra\n[__proto__]\na=1`,
  );
  expect(loaded.config.streams[0].pipeline).toBe(P);
  expect(loaded.problems.map(({ severity }) => severity)).toEqual(Array(4).fill("warning"));
});

test("values are normalised", () => {
  const { config } = ini(`[main]\nkeepalive=0\nlinger=500ms\nstall_timeout=2 min\nadaptive_bitrate=500 - 4000
[api]\nbind=[::1]\nallow_targets=10.0.0.1;fd00::/8;\nallow_origins=HTTPS://Example.org:443/`);
  expect(config).toMatchObject({
    main: { keepalive: 60 },
    streams: [{ linger: 0.5, stall_timeout: 120, adaptive_bitrate: { min: 500, max: 4000 } }],
    api: { bind: "::1", allow_targets: ["10.0.0.1/32", "fd00::/8"], allow_origins: ["https://example.org"] },
  });
});

test("tokens and passwords reach neither a message nor a log", () => {
  const loaded = ini(`[main]\npipeline=rtspsrc location=rtsp://me:hunter22@cam ! ! x
[api]\nview_token=first-secret\nview_token=sécond-secret\nadmin_tokn=third-secret\nfourth-secret`);
  expect(loaded.problems).toHaveLength(5);
  expect(lines(loaded)).not.toMatch(/secret|hunter22/);
  expect(redact("first-secret hunter22")).toBe("*** ***");
});

test("a flood of problems is cut short, and its error is kept", () => {
  const loaded = ini(`[main]\n${Array.from({ length: 500 }, (_, i) => `colour${i}=1\n`).join("")}linger=x`);
  expect(loaded.problems).toHaveLength(51);
  expect(loaded.problems[0].message).toContain("linger");
});

test.each([`${"ab:".repeat(31)}ab`, "AB".repeat(32), `sha256 Fingerprint=${"AB:".repeat(31)}AB`, "AB ".repeat(32)])(
  "the fingerprint %s is read as it is shown",
  (typed) => {
    const { config } = ini(`[main]\npipeline = rtsps://camera/live\nfingerprint = ${typed}`);
    expect(config.streams[0].fingerprint).toBe(`${"AB:".repeat(31)}AB`);
  },
);

test("a fingerprint that is a SHA-1 is called that", () => {
  const { problems } = ini(
    `[main]\npipeline = rtsps://camera/live\nfingerprint = SHA1 Fingerprint=${"AB:".repeat(19)}AB`,
  );
  expect(problems[0].message).toContain("as long as a SHA-1");
});
