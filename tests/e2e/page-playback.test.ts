import { expect, test } from "bun:test";
import { join } from "node:path";
import { openPage, startBrowser } from "../support/browser";
import { temporaryFolder } from "../support/cleanup";
import { CAMERA, X264 } from "../support/daemon";
import { numbersOf, recordedFrames, shownByFfmpeg } from "../support/numbers";
import { TONE } from "../support/players";
import { until } from "../support/processes";
import { endOf, processNamed, startRecorder } from "../support/recording";
import { button, playsUntil, settled, shownNumber, startCable, videoOf } from "../support/recordings-page";
import { badgeIs, PROMPT, startRig } from "../support/stereo";

const B_FRAMES = "x264enc speed-preset=ultrafast bframes=2 b-adapt=false threads=1 key-int-max=23 pass=quant";
const AAC = `${TONE} ! audioconvert ! avenc_aac ! rtpmp4gpay name=pay1 pt=97`;

test("a take that was opened while recording plays as one, whole, with its speed, mute and full screen", async () => {
  const rig = await startRig();
  const folder = temporaryFolder();
  const config = (width) => ({
    "stream.left": {
      pipeline: `${rig.camera("left")} ! videoscale ! video/x-raw,width=${width},height=${(width * 9) / 16} ! ${B_FRAMES} ! rtph264pay name=pay0 ${AAC}`,
    },
    recording: { segment: 1, min_free: "1M", folder },
  });
  const daemon = await startRecorder(config(320));
  const { id } = await daemon.record({ name: "Scene 4" });
  const page = await openPage(await startBrowser(), `${daemon.url}/?tab=recordings`);
  await page.getByRole("link", { name: /Scene 4/ }).click();
  await settled(page);
  await daemon.recordingWith(id, ({ duration }) => duration > 8);
  await daemon.reload(config(160));
  const changed = Date.now();
  await daemon.recordingWith(id, ({ files }) => endOf(files.at(-1)) > changed + 2500);
  const take = await daemon.stopRecording(id);
  const frames = await recordedFrames(daemon, take, "left");
  await until(
    async () =>
      Math.abs((await page.getByRole("slider", { name: "Position" }).getAttribute("max")) - take.duration) < 0.1,
    "the whole length",
  );
  expect(await shownNumber(page)).toBe(frames[0].number);

  await page.getByLabel("Speed").selectOption("2");
  await button(page, "Mute").click();
  await page.getByRole("button", { name: "Show the recording full screen" }).click();
  await page.locator(".stage video").evaluate((video) => {
    window.seeks = 0;
    video.addEventListener("emptied", () => window.seeks++);
  });
  await button(page, "Play").press("Enter");
  const early = await playsUntil(page, ({ time }) => time > frames[0].captured + 7000);
  expect([early.audioBytes > 10_000, early.width, await page.evaluate(() => window.seeks)]).toEqual([
    true,
    320,
    expect.any(Number),
  ]);
  // It was opened when there was less, and goes on from there once.
  expect(await page.evaluate(() => window.seeks)).toBeLessThan(2);
  expect(await playsUntil(page, ({ width, paused }) => width === 160 && !paused)).toMatchObject({
    rate: 2,
    muted: true,
    isFull: true,
  });
  await button(page, "Play").waitFor();
  expect(await shownNumber(page)).toBe(frames.at(-1).number);
  await button(page, "Exit full screen").press("Enter");

  // Across the seam between two files, a frame at a time.
  const seam = frames.findIndex(({ captured }) => captured > Date.parse(take.files[2].started) - 2);
  await page
    .getByRole("slider", { name: "Position" })
    .fill(((frames[seam - 3].captured - frames[0].captured + 5) / 1000).toFixed(3).replace(/\.?0+$/, ""));
  expect(await shownNumber(page)).toBe(frames[seam - 3].number);
  await button(page, "Mark in").click();
  for (const index of [-2, -1, 0, 1, 2, 3]) {
    await button(page, "+1 frame").click();
    expect(await shownNumber(page)).toBe(frames[seam + index].number);
  }
  await button(page, "−1 frame").click();
  expect(await shownNumber(page)).toBe(frames[seam + 2].number);
  await button(page, "Mark out").click();
  await page.waitForURL(/out=/);
  await page.reload();
  expect(await shownNumber(page)).toBe(frames[seam + 2].number);
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download").click()]);
  const path = join(temporaryFolder(), "marked.mp4");
  await download.saveAs(path);
  expect([download.suggestedFilename(), numbersOf(await shownByFfmpeg(path))]).toEqual([
    expect.stringMatching(/^Scene 4\.left\.\d{8}T\d{6}Z\.mp4$/),
    numbersOf(frames.slice(seam - 3, seam + 3)),
  ]);
  await page.getByText(/^Files/).click();
  const [file] = await Promise.all([
    page.waitForEvent("download"),
    page
      .getByRole("link", { name: /^Download left/ })
      .first()
      .click(),
  ]);
  expect(file.suggestedFilename()).toStartWith("Scene 4.left.0001.");
  expect(page.errors).toEqual([]);
  await button(page, "Clear the marks").click();
  await button(page, "Download").click();
  await page.getByText("its format changes from H.264 320x180 to H.264 160x90").waitFor();
}, 120_000);

test("H.265, JPEG, VP8, MPEG-TS and open groups of pictures play with their pictures and their sound, converted where they have to be", async () => {
  const G711 = "audiotestsrc is-live=true samplesperbuffer=160 ! mulawenc ! rtppcmupay name=pay1";
  const small = CAMERA.replace("width=320,height=240", "width=160,height=120");
  const pipelines = {
    h265: `${small} ! x265enc speed-preset=ultrafast key-int-max=40 ! rtph265pay name=pay0 ${AAC}`,
    jpeg: `${small} ! jpegenc ! rtpjpegpay name=pay0 ${G711}`,
    vp8: `${small} ! vp8enc deadline=1 ! rtpvp8pay name=pay0 ${TONE} ! opusenc ! rtpopuspay name=pay1 pt=97`,
    ts: `${small} ! ${X264} key-int-max=30 ! mpegtsmux name=stream ${TONE} ! opusenc ! queue ! stream.`,
    open: `${small} ! ${B_FRAMES} option-string=open-gop=1 ! rtph264pay name=pay0 ${AAC}`,
    sound: AAC.replace("pay1", "pay0"),
  };
  const streams = Object.entries(pipelines).map(([name, pipeline]) => [`stream.${name}`, { pipeline }]);
  const daemon = await startRecorder({ ...Object.fromEntries(streams), recording: { segment: 2 } });
  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ duration }) => duration > 11);
  await daemon.stopRecording(id);
  const page = await openPage(await startBrowser(), `${daemon.url}/?tab=recordings&recording=${id}`);
  await page.getByLabel("Speed").selectOption("4");
  for (const name of Object.keys(pipelines)) {
    await button(page, name).click();
    await settled(page);
    await page.getByRole("slider", { name: "Position" }).fill("1.5");
    await settled(page);
    const { time } = await videoOf(page);
    await page.locator(".stage video").evaluate((video) => {
      window.seeks = 0;
      video.addEventListener("emptied", () => window.seeks++);
    });
    await button(page, "Play").click();
    const { width, audioBytes } = await playsUntil(page, (now) => now.time > time + 8000);
    const isConverted = await page.getByText("It is converted for this browser").isVisible();
    expect([name, width, audioBytes > 5000, isConverted, await page.evaluate(() => window.seeks)]).toEqual([
      name,
      name === "sound" ? 0 : 160,
      true,
      !["ts", "sound"].includes(name),
      0,
    ]);
  }
  expect(page.errors).toEqual([]);
}, 120_000);

test("a network cut is told as that, and playback goes on afterwards, for one camera and in stereo", async () => {
  const rig = await startRig();
  const daemon = await startRecorder({
    ...rig.streams(PROMPT.replace("=60", "=15"), PROMPT),
    recording: { segment: 3 },
  });
  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ duration }) => duration > 19);
  const take = await daemon.stopRecording(id);
  const cable = await startCable(daemon);
  const page = await openPage(await startBrowser(), `${cable.url}/?tab=recordings&recording=${id}&camera=left`, {
    viewport: { width: 360, height: 640 },
  });
  for (const where of ["recordings", "stereo"]) {
    await settled(page);
    await page.getByLabel("Speed").selectOption("2");
    cable.cut();
    await button(page, "Play").click();
    await page.locator(".alarm").getByText("The device does not answer. Trying again…").waitFor();
    expect(await page.locator("main").innerText()).not.toMatch(/browser/);
    cable.isCut = false;
    await playsUntil(page, ({ time }) => time > endOf(take) - 1000);
    await button(page, "Play").waitFor();
    await page.locator(".alarm").waitFor({ state: "hidden" });
    cable.cut();
    await page.getByRole("slider", { name: "Position" }).fill("0");
    await page.locator(".alarm").getByText("The device does not answer").waitFor();
    cable.isCut = false;
    await playsUntil(page, ({ time }) => time < Date.parse(take.started) + 3000);
    await settled(page);
    if (where === "stereo") break;
    await page.getByRole("link", { name: "Open in stereo" }).click();
    await badgeIs(page, "Playback");
    const { y, height } = await page.locator(".stage").boundingBox();
    expect([y >= 0, y + height < 640]).toEqual([true, true]);
  }
}, 120_000);

test("the loop is browsed by day and hour, with its gaps, and the place is in the address", async () => {
  const rig = await startRig();
  const daemon = await startRecorder({ ...rig.streams(), recording: { mode: "always", segment: 2 } });
  await daemon.loopWith(({ duration }) => duration > 3);
  const worker = processNamed(daemon, "ros3d-worker");
  process.kill(worker, "SIGSTOP");
  await Bun.sleep(1500);
  process.kill(worker, "SIGKILL");
  const killed = Date.now();
  await daemon.loopWith(({ files }) => files.filter((file) => Date.parse(file.started) > killed + 1500).length > 1);
  const spans = (await daemon.get("/api/v1/footage")).body.spans;
  const start = Math.max(
    ...["left", "right"].map((eye) => Date.parse(spans.find(({ stream }) => stream === eye).started)),
  );
  // A zone in which all of this lies in one hour.
  const timezoneId = Math.abs(new Date(start).getUTCMinutes() - 30) < 15 ? "UTC" : "Asia/Kolkata";
  const page = await openPage(await startBrowser(), `${daemon.url}/?tab=recordings`, { timezoneId });
  const hour = page.getByRole("link", { name: /^\d\d:00, with gaps/ });
  await hour.click();
  await settled(page);
  expect([
    await page.locator(".hours a").count(),
    await hour.locator("i").count(),
    await page.locator(".seek i").count(),
  ]).toEqual([24, 2, 2]);
  expect(await page.getByText("There are no takes or photos.").isVisible()).toBe(true);
  expect(Math.abs((await videoOf(page)).time - start)).toBeLessThan(40);
  await button(page, "Mark in").click();
  await button(page, "Play").click();
  await playsUntil(page, ({ time }) => time > killed + 1500);
  await button(page, "Pause").click();
  await settled(page);
  await button(page, "Mark out").click();
  const stream = spans.find((span, index) => spans[index + 1]?.stream === span.stream).stream;
  await Promise.all([page.waitForEvent("download"), button(page, `Download ${stream}`).click()]);
  await page.getByText(`In the clip of ${stream}, nothing was recorded from`).waitFor();
  const { time } = await videoOf(page);
  await page.waitForURL((url) => Math.abs(Date.parse(url.searchParams.get("time")) - time) < 4);
  await page.reload();
  await settled(page);
  expect((await videoOf(page)).time).toBeCloseTo(time, 0);
  await page.setViewportSize({ width: 360, height: 700 });
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  await page.getByLabel("List").selectOption("loop");
  await page.getByRole("link", { name: /^Loop 1/ }).waitFor();
  await page.getByRole("link", { name: "Open in stereo" }).click();
  await badgeIs(page, "Playback");
  expect((await videoOf(page)).time).toBeCloseTo(time, 0);
  expect(page.errors).toEqual([]);
}, 120_000);

test("the footage of a camera that takes a picture only every few seconds opens and plays", async () => {
  const pipeline = `${CAMERA.replace("30/1", "1/2")} ! ${X264} key-int-max=1 ! rtph264pay`;
  const daemon = await startRecorder({ main: { pipeline } });
  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ duration }) => duration > 13);
  const take = await daemon.stopRecording(id);
  const page = await openPage(await startBrowser(), `${daemon.url}/?tab=recordings&recording=${id}`);
  await page.locator('.transport[aria-busy="false"]').waitFor({ timeout: 10_000 });
  await page.getByLabel("Speed").selectOption("4");
  await button(page, "Play").click();
  await playsUntil(page, ({ time }) => time > endOf(take) - 2100);
  expect(await page.getByText("It is converted").count()).toBe(0);
});

test("the keys and a typed time find a frame, and the two eyes' downloads begin and end on the pairs that were marked", async () => {
  const rig = Object.assign(await startRig(), { skewMs: 8 });
  const daemon = await startRecorder({
    ...rig.streams(),
    stereo: { left: "right", right: "left" },
    recording: { mode: "always" },
  });
  const loop = await daemon.loopWith(({ duration }) => duration > 6);
  const frames = await recordedFrames(daemon, await daemon.stopRecording(loop.id), "right");
  const place = `time=${new Date(Math.round(frames[10].captured)).toISOString()}`;
  const page = await openPage(await startBrowser(), `${daemon.url}/?tab=recordings&${place}`, { timezoneId: "UTC" });
  const isAt = async (time, within = 4) => {
    await settled(page);
    expect(Math.abs((await videoOf(page)).time - time)).toBeLessThan(within);
  };
  await isAt(frames[10].captured);
  for (const key of ["ArrowRight", "ArrowRight", "ArrowRight"]) await page.keyboard.press(key);
  await isAt(frames[10].captured + 3000, 120);
  await page.getByLabel("Time of day").fill(new Date(Math.round(frames[20].captured)).toISOString().slice(11, -1));
  await page.keyboard.press("Enter");
  await isAt(frames[20].captured);
  await button(page, "Mark in").click();
  for (const key of "....,") await page.keyboard.press(key);
  await isAt(frames[23].captured);
  await button(page, "Mark out").click();
  for (const eye of ["left", "right"]) {
    const [download] = await Promise.all([page.waitForEvent("download"), button(page, `Download ${eye}`).click()]);
    expect([eye, numbersOf(await shownByFfmpeg(await download.path()))]).toEqual([
      eye,
      numbersOf(frames.slice(20, 24)),
    ]);
  }
});

test("with intra refresh, a seek shows the frame that was asked for", async () => {
  const rig = await startRig();
  const pipeline = `${rig.camera("left")} ! ${PROMPT.replace("=60", "=20")} intra-refresh=true ! rtph264pay`;
  const daemon = await startRecorder({ "stream.left": { pipeline } });
  const { id } = await daemon.record();
  await daemon.recordingWith(id, ({ duration }) => duration > 4);
  const frames = await recordedFrames(daemon, await daemon.stopRecording(id), "left");
  const browser = await startBrowser();
  for (const { captured, number } of [frames[60], frames[67], frames[79]]) {
    const place = `recording=${id}&time=${new Date(Math.round(captured)).toISOString()}`;
    const page = await openPage(browser, `${daemon.url}/?tab=recordings&${place}`);
    await settled(page);
    expect(await shownNumber(page)).toBe(number);
  }
});
