import { describe, expect, test } from "bun:test";
import { homedir } from "node:os";
import { listElements } from "../../../../src/media/pipeline/elements";
import { normalisePipeline } from "../../../../src/media/pipeline/normalise";

const CLEAN = "videotestsrc ! video/x-raw,width=320 ! x264enc bitrate=400 ! rtph264pay";
const read = (text) => normalisePipeline(text).description.replace(/\s+/g, " ");
const propertyOf = (text, key) =>
  listElements(normalisePipeline(text).description).find((each) => key in each.properties).properties[key];

describe("text that GStreamer accepts is left alone", () => {
  test.each([
    CLEAN,
    "videotestsrc!video/x-raw, format=(string)I420, framerate=(fraction)15/1! x264enc bitrate = 400 ! h264parse!rtph264pay",
    'videotestsrc ! textoverlay text="a ! b # c ; $HOME `id` \\"d\\" -v > e" ! x264enc ! rtph264pay',
    "videotestsrc ! textoverlay text='quotes and all' ! x264enc ! rtph264pay",
    "videotestsrc ! textoverlay text=l'été\\ indien! valignment=top ! x264enc ! rtph264pay",
    "videotestsrc ! textoverlay text=a!b ! x264enc ! rtph264pay",
    "rtspsrc location=rtsp://me:pa$$!word@camera/a?b=1&c=2 user-pw=a!bc ! rtph264depay ! rtph264pay",
    "videotestsrc ! video/x-raw,format={I420,NV12},width=[1,640]; video/x-bayer ! x264enc ! rtph264pay",
    "videotestsrc ! capsfilter caps=video/x-raw,format=\\(string\\)I420 ! x264enc ! rtph264pay",
    "compositor name=m sink_1::xpos=-320 ! x264enc ! rtph264pay videotestsrc ! m.sink_0 videotestsrc ! m.",
    "( videotestsrc ! queue ) ! bin.( x264enc ! rtph264pay )",
    "file:///clip.mp4 ! decodebin : x264enc @preset=Fast ! rtph264pay",
    "videotestsrc ! x264enc ! tee name=t ! rtph264pay name=stream t. ! queue ! rtph264pay ! udpsink port=5600",
  ])("%s", (text) => {
    expect(normalisePipeline(text)).toEqual({ description: text, destinations: [], adjustments: [] });
  });
});

describe("a pasted command gives the clean pipeline, and says what was adjusted", () => {
  test.each([
    `gst-launch-1.0 ${CLEAN}`,
    `$ gst-launch-1.0 -v -e ${CLEAN}`,
    `$ ${CLEAN}`,
    `# gst-launch-1.0 ${CLEAN}`,
    `pi@raspberrypi:~/my videos $ sudo GST_DEBUG=3 /usr/bin/gst-launch-1.0 -vvv ${CLEAN}`,
    `[root@cam ~]#gst-launch-0.10 --gst-debug 3 --no-fault ${CLEAN} -e`,
    `C:\\gstreamer\\bin>gst-launch-1.0.exe ${CLEAN}`,
    `gst-launch-1.0 –v ${CLEAN}`,
    `gst-launch-1.0 ${CLEAN} &`,
    `gst-launch-1.0 ${CLEAN};`,
    `gst-launch-1.0 ${CLEAN} > /dev/null 2>&1 &`,
    `gst-launch-1.0 ${CLEAN} | grep caps`,
    `gst-launch-1.0 ${CLEAN} # the camera`,
    `gst-launch-1.0 "${CLEAN}"`,
    `./test-launch -p 8555 "( ${CLEAN} )"`,
    `./test-launch '( ${CLEAN.replace("video/x-raw,width=320", '"$&"')} )'`,
    `./test-launch "( ${CLEAN.replace("video/x-raw,width=320", "'$&'")} )"`,
    `"${CLEAN}"`,
    `“${CLEAN}”`,
    `\`${CLEAN}\``,
    `( ${CLEAN} )`,
    `(${CLEAN})`,
    '"videotestsrc ! video/x-raw,width=320 ! " "x264enc " "bitrate=400 ! rtph264pay"',
    CLEAN.replaceAll("!", "\\!"),
    CLEAN.replaceAll("!", "'!'"),
    CLEAN.replaceAll(" ", "\u00a0"),
    CLEAN.replaceAll(" !", " \\\n  !"),
    CLEAN.replaceAll("! ", "! \\ \r\n"),
    CLEAN.replaceAll("! ", "! \\\n> "),
    CLEAN.replaceAll("! ", "! ^\n"),
    CLEAN.replaceAll("! ", "! \\ "),
    CLEAN.replace("video/x-raw,width=320", "'$&'"),
    CLEAN.replace("video/x-raw,width=320", '"$&"'),
    CLEAN.replace("video/x-raw,width=320", "‘$&’"),
    CLEAN.replace("400", "'400'"),
    CLEAN.replace("400", "“400”"),
    CLEAN.replace("400 ! ", "400! "),
    CLEAN.replace("400 ! ", "400!"),
  ])("%s", (text) => {
    expect(read(text)).toBe(CLEAN);
    expect(normalisePipeline(text).adjustments).not.toBeEmpty();
  });
});

describe("a value arrives as the shell would have passed it", () => {
  test.each([
    ["text='Take 2 ! #3'", "Take 2 ! #3"],
    ['text="it\'s here"', "it's here"],
    ["text=a\\ b", "a b"],
    ["text='\"a b\"'", "a b"],
    ['"text=a b"', "a b"],
    ['text = "a b"', "a b"],
    ['text=""', ""],
    ["text='$HOME'", "$HOME"],
    ["text=l'été", "l'été"],
    ['text="say \\"hi\\" now"', 'say "hi" now'],
    ["text=~/a", `${homedir()}/a`],
  ])("%s", (typed, value) => {
    expect(propertyOf(`gst-launch-1.0 videotestsrc ! textoverlay ${typed} ! x264enc ! rtph264pay`, "text")).toBe(value);
  });

  test("single quotes come off a file name, which GStreamer would look for with them", () => {
    expect(propertyOf("filesrc location='my clip.mp4' ! qtdemux ! rtph264pay", "location")).toBe("my clip.mp4");
  });
});

describe("a trailing UDP sink", () => {
  test.each([
    ["udpsink", ["localhost:5004"]],
    ["udpsink host=192.168.1.20 port=5600 sync=false", ["192.168.1.20:5600"]],
    ["queue ! udpsink host=fd00::2 port=5600", ["[fd00::2]:5600"]],
    ["udpsink host=::1", ["[::1]:5004"]],
    ['multiudpsink clients="10.0.0.1:5000,10.0.0.2:5002"', ["10.0.0.1:5000", "10.0.0.2:5002"]],
    ["udp://10.0.0.1:5000", ["10.0.0.1:5000"]],
  ])("%s becomes destinations", (sink, destinations) => {
    expect(normalisePipeline(`${CLEAN} ! ${sink}`)).toMatchObject({ description: CLEAN, destinations });
  });

  test("hands over its multicast settings", () => {
    const taken = normalisePipeline(`${CLEAN} ! udpsink host=239.1.1.1 ttl-mc=4 multicast-iface=eth1`);
    expect(taken).toMatchObject({ multicastTtl: "4", multicastInterface: "eth1" });
  });

  test("leaves the other branches of a tee", () => {
    const text = "videotestsrc ! x264enc ! tee name=t ! rtph264pay ! udpsink t. ! queue ! filesink location=a";
    expect(read(text)).toBe(text.replace(" ! udpsink", ""));
  });

  test("marks what fed it, when that is no payloader", () => {
    expect(read(`${CLEAN} ! gdppay ! udpsink`)).toBe(`${CLEAN} ! gdppay name=stream`);
  });

  test("of each of two chains gives two tracks, with a warning if a port has to move", () => {
    const text = (port) => `${CLEAN} ! udpsink port=5000 audiotestsrc ! opusenc ! rtpopuspay ! udpsink port=${port}`;
    expect(normalisePipeline(text(5002))).toMatchObject({
      description: `${CLEAN} name=pay0 audiotestsrc ! opusenc ! rtpopuspay name=pay1`,
      destinations: ["localhost:5000"],
      warning: undefined,
    });
    expect(normalisePipeline(text(5001)).warning).toContain("two ports above");
  });
});

describe("text that cannot be read is refused with the cause", () => {
  test.each([
    ["videotestsrc !", 'ends with "!"'],
    ["! x264enc", 'starts with "!"'],
    ["videotestsrc ! ! x264enc", 'two "!"'],
    ["videotestsrc ! bitrate=400 ! rtph264pay", "follows no element"],
    ["videotestsrc pattern= ! x264enc", "has no value"],
    ['videotestsrc ! textoverlay text="a b ! x264enc', "no closing quote"],
    ["( videotestsrc ! x264enc", 'has no ")"'],
    ["videotestsrc video/x-raw,width=320 ! x264enc", 'need a "!" and an element on each side'],
    ["videotestsrc ! x264enc ! video/x-h264", 'need a "!" and an element on each side'],
    ["videotestsrc | x264enc | rtph264pay", 'linked with "!"'],
    ["videotestsrc | x264enc ! rtph264pay", 'linked with "!"'],
    ["raspivid -t 0 -o - | gst-launch-1.0 fdsrc ! h264parse ! rtph264pay", 'in "command"'],
    ["gst-launch-1.0 v4l2src device=$CAMERA ! x264enc", "$CAMERA"],
    ["gst-launch-1.0 filesrc location=$(touch x) ! x264enc", "no shell"],
    ["gst-launch-1.0 -v", "no element"],
    ["queue ! ".repeat(3000), "longer than"],
  ])("case %#", (text, cause) => {
    expect(() => normalisePipeline(text)).toThrow(cause);
  });
});
