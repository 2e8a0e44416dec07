import { expect, test } from "bun:test";
import { openPage, openTab, startBrowser } from "../support/browser";
import { startDaemon } from "../support/daemon";
import { openFirefox } from "../support/firefox";
import { until } from "../support/processes";
import { badgeIs, PROMPT, pictureOf, SMALL_WINDOW, screenshot, startRig } from "../support/stereo";

/** Each eye's quarters: top left, top right, bottom left, bottom right. */
const LEFT = [
  [200, 40, 40],
  [40, 200, 40],
  [40, 40, 200],
  [200, 200, 40],
];
const RIGHT = [
  [40, 120, 200],
  [200, 120, 40],
  [120, 200, 200],
  [40, 40, 40],
];
const BLACK = [0, 0, 0];
const WHITE = [255, 255, 255];

const quartered = (colours) => pictureOf((x, y) => colours[(x >= 0.5) + 2 * (y >= 0.5)]);
const PICTURES = { left: quartered(LEFT), right: quartered(RIGHT) };
const still = (eye) => PICTURES[eye];

const mixed = (mix) => LEFT.map((left, quarter) => mix(left, RIGHT[quarter]));
const eachChannel = (mix) => mixed((left, right) => left.map((value, channel) => mix(value, right[channel])));
const grey = ([red, green, blue]) => 0.3 * red + 0.59 * green + 0.11 * blue;
const ordered = (colours, ...order) => order.map((quarter) => colours[quarter]);
const ANAGLYPH = mixed(([red], [, green, blue]) => [red, green, blue]);

function quartersOf(shot, from = 0, to = 1) {
  return [0.3, 0.7].flatMap((y) => [0.3, 0.7].map((x) => shot.at(from + x * (to - from), y)));
}

/** Within what encoding changes. */
function expectColours(seen, wanted) {
  const isNear = (colour, index) => colour.every((value, channel) => Math.abs(value - wanted[index][channel]) <= 12);
  expect(seen.map((colour, index) => (isNear(colour, index) ? wanted[index] : colour))).toEqual(wanted);
}

/** A compositor is black where an input has not begun. */
const hasBoth = (left, right) => left[0] > 100 && right[2] > 100;

function packed(rig, layout) {
  const [place, size] =
    layout === "top-bottom" ? ["ypos=180", "width=320,height=360"] : ["xpos=320", "width=640,height=180"];
  const pipeline = `compositor name=pair background=black start-time-selection=first latency=200000000 sink_1::${place} ! video/x-raw,format=I420,colorimetry=bt601,${size},framerate=30/1
    ! ${PROMPT} ! rtph264pay ${rig.camera("left")} ! queue ! pair.sink_0 ${rig.camera("right")} ! queue ! pair.sink_1`;
  return { main: { pipeline }, stereo: { stream: "stream", layout } };
}

test("each view and each tool gives the pixels that it should, by keyboard, and a reload keeps them", async () => {
  const daemon = await startDaemon({
    ...(await startRig(still)).streams(),
    "rendition.low": { height: 90, streams: "left" },
  });
  const page = await openPage(await startBrowser(), daemon.url, SMALL_WINDOW);
  await openTab(page, "Stereo");
  await badgeIs(page, "Live, paired");
  // On a busy machine an eye may be late for a moment, and the alarm then covers a part of the picture.
  const watchBadge = () => {
    const badge = document.querySelector(".caption .badge");
    window.badgeWatch?.disconnect();
    window.wasPaired = badge.textContent === "Live, paired";
    window.badgeWatch = new MutationObserver(() => Object.assign(window, { wasPaired: false }));
    window.badgeWatch.observe(badge, { childList: true });
    return window.wasPaired;
  };
  const after = async (keys) => {
    await page.keyboard.type(keys);
    const attempt = async () => {
      const shot = (await page.evaluate(watchBadge)) && (await screenshot(page));
      return (await page.evaluate(() => window.wasPaired)) && shot;
    };
    return until(attempt, "a picture of both eyes", 30_000);
  };
  const enter = async (name, value) => {
    const field = page.getByRole("spinbutton", { name, exact: true });
    await field.fill(String(value));
    await field.press("Enter");
    await page.locator(".stage canvas").focus();
    await page.evaluate(() => scrollTo(0, 0));
  };

  const both = await after("3");
  expectColours([...quartersOf(both, 0, 0.5), ...quartersOf(both, 0.5, 1)], [...LEFT, ...RIGHT]);
  for (const [keys, wanted] of [
    ["1", LEFT],
    ["2", RIGHT],
    ["4", ANAGLYPH],
    ["c", mixed((left, right) => [grey(left), grey(right), grey(right)])],
    ["5", eachChannel((left, right) => Math.abs(left - right))],
    ["6", eachChannel((left, right) => (left + right) / 2)],
    ["1s", RIGHT],
    ["sl", ordered(LEFT, 1, 0, 3, 2)],
    ["l", ordered(LEFT, 2, 3, 0, 1)],
    ["l", ordered(LEFT, 3, 2, 1, 0)],
    ["l2r", ordered(RIGHT, 1, 0, 3, 2)],
  ]) {
    expectColours(quartersOf(await after(keys)), wanted);
  }
  const squares = await after("rrr7");
  expectColours(
    [
      [40, 40],
      [66, 40],
      [40, 66],
      [66, 66],
    ].map(([x, y]) => squares.pixel(x, y)),
    [LEFT[0], RIGHT[0], RIGHT[0], LEFT[0]],
  );
  const rows = await after("8");
  expectColours(
    [40, 41, 42, 43].map((y) => rows.pixel(40, y)),
    [LEFT[0], RIGHT[0], LEFT[0], RIGHT[0]],
  );

  // Each eye moves by half of it, 32 of 320 pixels.
  await enter("Shift", 20);
  const [left, right] = [await after("1"), await after("2")];
  expectColours(
    [122, 134, 282, 294].map((x) => left.pixel(x, 40)),
    [LEFT[0], LEFT[1], LEFT[1], BLACK],
  );
  expectColours(
    [26, 38, 186, 198].map((x) => right.pixel(x, 40)),
    [BLACK, RIGHT[0], RIGHT[0], RIGHT[1]],
  );

  await enter("Near guide", 5);
  await enter("Far guide", 10);
  const guides = await after("01");
  expectColours(
    [144, 150, 160, 192].map((x) => guides.pixel(x, 40)),
    [[255, 176, 0], LEFT[0], WHITE, [60, 255, 110]],
  );
  const grid = await after("pg");
  const lit = LEFT[0].map((value) => value + 0.45 * (255 - value));
  expectColours(
    [32, 40, 48].map((x) => grid.pixel(x, 35)),
    [lit, LEFT[0], lit],
  );

  await page.keyboard.type("g++");
  for (const key of ["ArrowRight", "ArrowDown"]) for (let press = 0; press < 6; press++) await page.keyboard.press(key);
  expectColours(quartersOf(await after("")), ordered(LEFT, 3, 3, 3, 3));
  const box = await page.locator(".stage canvas").boundingBox();
  await page.mouse.move(box.x + 160, box.y + 1);
  await page.mouse.down();
  await page.mouse.move(box.x + 160, box.y + 300);
  await page.mouse.up();
  expectColours(quartersOf(await after("s")), ordered(RIGHT, 1, 1, 1, 1));
  await page.waitForURL(/swap=1/);
  expect(Object.fromEntries(new URL(page.url()).searchParams)).toEqual({
    view: "left",
    grey: "1",
    swap: "1",
    zoom: "2",
    x: "25",
    y: "-25",
  });
  await page.reload();
  await badgeIs(page, "Live, paired");
  expectColours(quartersOf(await after("")), ordered(RIGHT, 1, 1, 1, 1));

  expect((await daemon.stream()).renditions).toMatchObject([{ name: "low", state: "idle" }]);

  // Only the left eye has it, so they differ in size.
  await page.getByLabel("Quality of the pair").selectOption("low");
  await page.locator(".stage canvas").focus();
  await page.waitForFunction(() => document.querySelector(".stage video").videoHeight === 90);
  await badgeIs(page, "Live, paired");
  expectColours(
    quartersOf(await after("0s6")),
    eachChannel((one, other) => (one + other) / 2),
  );

  await page.keyboard.press("f");
  await page.waitForFunction(() => document.fullscreenElement?.querySelector("canvas").height === innerHeight);
  await until(async () => (await daemon.sessions()).length === 2, "one session for each eye");
  expect(page.errors).toEqual([]);
}, 180_000);

test("a top-bottom stream is split and flipped as the config says, and its stopped input is a warning", async () => {
  const rig = await startRig(still);
  const sections = packed(rig, "top-bottom");
  const daemon = await startDaemon({ ...sections, stereo: { ...sections.stereo, flip_right: "vertical" } });
  const page = await openPage(await startBrowser(), `${daemon.url}/?view=side-by-side`, SMALL_WINDOW);
  await badgeIs(page, "Live");
  const shot = await until(
    async () => [await screenshot(page)].find((each) => hasBoth(each.at(0.2, 0.3), each.at(0.7, 0.3))),
    "both inputs",
  );
  expectColours([...quartersOf(shot, 0, 0.5), ...quartersOf(shot, 0.5, 1)], [...LEFT, ...ordered(RIGHT, 2, 3, 0, 1)]);

  rig.covered.add("right");
  await badgeIs(page, "Partly frozen");
  const warnings = ["the input pair.sink_1, from right, gives no frames, so its part of the picture is not live"];
  await until(async () => Bun.deepEquals((await daemon.stream()).warnings, warnings), "the warning");
  expect(await daemon.stream()).toMatchObject({ state: "playing", restarts: 0 });
  rig.covered.clear();
  await badgeIs(page, "Live");

  await daemon.reload({ main: sections.main });
  await page.getByText("This device has no stereo pair.").waitFor();
  expect(page.errors).toEqual([]);
});

test("Firefox shows a side-by-side stream as an anaglyph, and two streams as approximately paired", async () => {
  const rig = await startRig(still);
  const daemon = await startDaemon(packed(rig, "side-by-side"));
  const tab = await openFirefox(`${daemon.url}/?view=anaglyph`);
  const look = () => {
    const canvas = document.querySelector(".stage canvas");
    if (!canvas) return {};
    const at = (x, y) => canvas.getContext("2d").getImageData(x * canvas.width, y * canvas.height, 1, 1).data;
    const quarters = [0.3, 0.7].flatMap((y) => [0.4, 0.6].map((x) => [...at(x, y)].slice(0, 3)));
    return { quarters, badge: document.querySelector(".caption .badge").textContent };
  };
  for (const badge of ["Live", "Live, approximate"]) {
    const seen = await until(
      async () =>
        [await tab.evaluate(look)].find((each) => each.badge === badge && hasBoth(each.quarters[0], each.quarters[0])),
      badge,
      45_000,
    );
    expectColours(seen.quarters, ANAGLYPH);
    await daemon.reload(rig.streams());
  }
}, 120_000);

test("a compositor's input that has ended is a warning, and a still or a slow one is none", async () => {
  const source = (settings, rate = "30/1") =>
    `videotestsrc is-live=true ${settings} ! video/x-raw,format=I420,width=160,height=90,framerate=${rate} ! queue`;
  const pipeline = `compositor name=mix sink_2::repeat-after-eos=true ! video/x-raw,format=I420 ! ${PROMPT} ! rtph264pay
    ${source("")} ! mix.sink_0 ${source("name=short num-buffers=20")} ! mix.sink_1
    ${source("num-buffers=1")} ! mix.sink_2 ${source("", "2/3")} ! mix.sink_3`;
  const daemon = await startDaemon({ main: { pipeline, on_demand: false } });
  await until(() => daemon.stderr.includes("mix.sink_1, from short, gives no frames"), "the warning", 30_000);
  expect(daemon.stderr).not.toMatch(/sink_[023]/);
});
