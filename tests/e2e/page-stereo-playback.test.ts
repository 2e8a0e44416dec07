import { expect, test } from "bun:test";
import { openPage, startBrowser } from "../support/browser";
import { until } from "../support/processes";
import { startRecorder } from "../support/recording";
import { badgeIs, isBlack, numberIn, PROMPT, SMALL_WINDOW, screenshot, screenshots, startRig } from "../support/stereo";

const WITH_B_FRAMES = "x264enc speed-preset=ultrafast bframes=2 b-adapt=false threads=1 key-int-max=23 pass=quant";

const numbersIn = (shot) => [numberIn(shot, 0, 0.5), numberIn(shot, 0.5, 1)];

test("a recording with uneven frames, whose eyes are cut at other frames, steps and plays with both on the same one", async () => {
  const rig = Object.assign(await startRig(), { stumbleEvery: 4 });
  const daemon = await startRecorder({
    ...rig.streams(PROMPT.replace("=60", "=30"), WITH_B_FRAMES),
    recording: { segment: "2s" },
  });
  const { id } = await daemon.record({ name: "Take one" });
  await daemon.recordingWith(id, ({ duration }) => duration > 5);
  const photo = await daemon.record({ type: "photo" });
  const { files } = await daemon.stopRecording(id);
  const page = await openPage(await startBrowser(), `${daemon.url}/?tab=recordings`, SMALL_WINDOW);
  await page.getByText("Take one").click();
  await page.getByRole("link", { name: "Open in stereo" }).click();
  await badgeIs(page, "Playback");
  const settled = async () => {
    await page.locator('.transport[aria-busy="false"]').waitFor();
    const [left, right] = numbersIn(await screenshot(page));
    expect([left, await page.locator(".alarm").textContent()]).toEqual([expect.any(Number), ""]);
    expect(right).toBe(left);
    return left;
  };

  // A little before the left eye's second file.
  const [lefts, rights] = ["left", "right"].map((eye) =>
    files.filter(({ stream }) => stream === eye).map(({ started }) => Date.parse(started)),
  );
  await page
    .getByRole("slider", { name: "Position" })
    .fill(((lefts[1] - Math.max(lefts[0], rights[0])) / 1000 - 0.1).toFixed(2));
  let number = await settled();
  for (const key of "......,,,,,") {
    await page.keyboard.press(key);
    const next = await settled();
    expect((next - number) & 255).toBe(key === "." ? 1 : 255);
    number = next;
  }
  const at = await page.getByRole("slider", { name: "Position" }).inputValue();
  await page.waitForURL((url) => url.searchParams.get("at") === Number(at).toFixed(3));
  await page.reload();
  await badgeIs(page, "Playback");
  expect(await settled()).toBe(number);

  await page.getByRole("button", { name: "Play", exact: true }).click();
  const played = (await screenshots(page, 10)).map(numbersIn);
  expect(played.filter(([left, right]) => left !== right)).toEqual([]);
  await page.getByRole("button", { name: "Play", exact: true }).waitFor();
  expect(((await settled()) - number) & 255).toBeGreaterThan(40);
  await page.keyboard.press("5");
  expect(isBlack(await screenshot(page))).toBe(true);
  await until(async () => (await daemon.sessions()).length === 0, "no live session");

  await page.goto(`${daemon.url}/?view=side-by-side&recording=${photo.id}`);
  await badgeIs(page, "Photo");
  expect(numbersIn(await screenshot(page))).toEqual([expect.any(Number), expect.any(Number)]);
  await page.getByRole("link", { name: "Back to live" }).click();
  await page.locator(".caption .badge").getByText("Live").waitFor();
  expect(page.errors).toEqual([]);
  await page.goto(`${daemon.url}/?view=left&recording=none`);
  await page.getByText("This recording cannot be shown: no ").waitFor();
}, 120_000);
