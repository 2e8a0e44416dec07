import { expect, test } from "bun:test";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openPage, startBrowser } from "../support/browser";
import { temporaryFolder } from "../support/cleanup";
import { until } from "../support/processes";
import { startRecorder } from "../support/recording";
import { button, playsUntil, settled } from "../support/recordings-page";

const focused = (page) => page.evaluate(() => document.activeElement.textContent);

test("the record bar keeps the focus, takes a double click as one, confirms a photo and runs a series", async () => {
  const daemon = await startRecorder();
  const page = await openPage(await startBrowser(), daemon.url);
  await page.getByLabel("Name of the next recording").fill("<b>Slate</b>");
  await button(page, "Record").press("Enter");
  await button(page, "Stop").waitFor();
  expect(await focused(page)).toBe("Stop");
  await daemon.recordingWith((await daemon.recordings()).recordings[0].id, ({ duration }) => duration > 1);
  // The second click comes when the first has been obeyed.
  const { x, y } = await button(page, "Stop").boundingBox();
  await page.mouse.click(x + 20, y + 20);
  await button(page, "Record").waitFor();
  await page.mouse.down({ clickCount: 2 });
  await page.mouse.up({ clickCount: 2 });
  await Bun.sleep(1000);
  expect((await daemon.recordings()).recordings.map(({ state }) => state)).toEqual(["finished"]);

  await page.getByRole("button", { name: "Take a photo" }).click();
  await page.getByRole("status").getByText("The photo is saved as").waitFor();
  await page.getByLabel("How often to take a photo").selectOption("1");
  await page.getByRole("button", { name: "Take a photo" }).click();
  await page.getByText("3 photos").waitFor();
  expect(await button(page, "Record").isVisible()).toBe(true);
  await page.getByRole("button", { name: "End the series of photos" }).click();
  await page.getByLabel("How often to take a photo").waitFor();
  const [series, ...others] = (await daemon.recordings()).recordings;
  expect([series.state, others.length]).toEqual(["finished", 2]);
  await page.goto(`${daemon.url}/?tab=recordings&recording=${series.id}`);
  await button(page, "Next photo").click();
  await page.waitForURL(/photo=2/);
  expect(await page.getByAltText("What stream saw").getAttribute("src")).toContain(series.files[1].url);
  expect(page.errors).toEqual([]);
});

test("a folder that cannot be written promises no room, and an error goes with its cause", async () => {
  const obstacle = join(temporaryFolder(), "card");
  writeFileSync(obstacle, "");
  const daemon = await startRecorder({ main: { on_demand: false }, recording: { folder: obstacle } });
  const page = await openPage(await startBrowser(), daemon.url);
  const bar = page.getByRole("form", { name: "Recorder" });
  await bar.getByText(`cannot write to ${obstacle}`).waitFor();
  await button(page, "Record").click();
  await page.locator('.record[aria-disabled="false"]').waitFor();
  expect(await bar.innerText()).not.toMatch(/left|free/);
  rmSync(obstacle);
  mkdirSync(obstacle);
  await bar.getByText(/ left · /).waitFor();
  expect(await bar.innerText()).not.toContain("cannot");

  await daemon.command("INIT");
  await daemon.command("STOP_STREAM");
  await page.getByText("Switched off").first().waitFor();
  await button(page, "Record").click();
  await bar
    .getByRole("alert")
    .getByText(/disabled|START_STREAM/)
    .waitFor();
  await daemon.command("START_STREAM");
  await until(
    async () => (await bar.getByRole("alert", { includeHidden: true }).textContent()) === "",
    "the error to go",
    5000,
  );
});

test("the list is searched, renamed, kept and deleted from, and none of that closes the player", async () => {
  const daemon = await startRecorder({ main: { on_demand: false } });
  const { id } = await daemon.record({ name: "Scene 4" });
  for (let count = 1; count <= 11; count++) await daemon.record({ type: "photo", name: `Slate ${count}` });
  await daemon.recordingWith(id, ({ duration }) => duration > 6);
  await daemon.stopRecording(id);
  const page = await openPage(await startBrowser(), `${daemon.url}/?tab=recordings`);
  page.on("dialog", (dialog) => dialog.accept());
  const titles = () => page.locator(".recordings strong").allTextContents();
  const lists = (...wanted) => until(async () => Bun.deepEquals(await titles(), wanted), `the list of ${wanted}`);
  await button(page, "Older recordings").click();
  await lists("Slate 1", "Scene 4");
  await page.getByRole("link", { name: /Scene 4/ }).click();
  await settled(page);
  await button(page, "Play").click();
  const { time } = await playsUntil(page, ({ paused }) => !paused);
  for (const name of ["Other 1", "Other 2"]) await daemon.stopRecording((await daemon.record({ name })).id);
  await page.getByLabel("Search by name").fill("other");
  await lists("Other 2", "Other 1");
  await playsUntil(page, (now) => now.time > time + 2000);

  await button(page, "Rename Other 1").click();
  await page.getByLabel("New name").fill("Other <i>one</i>");
  await page.keyboard.press("Enter");
  await lists("Other 2", "Other <i>one</i>");
  expect(await focused(page)).toBe("Rename");
  await page.getByRole("button", { name: "Keep when the disk is full" }).first().click();
  await page.getByText("· kept").waitFor();
  await page.waitForURL(/q=other/);
  await page.reload();
  await lists("Other 2", "Other <i>one</i>");
  await page.getByLabel("Select Other 2").check();
  await page.getByLabel("Select all").check();
  await button(page, "Delete 2 selected").click();
  await page.getByText("None has that in its name.").waitFor();
  expect(await page.getByRole("heading", { name: "Scene 4" }).isVisible()).toBe(true);

  await page.getByLabel("Search by name").fill("");
  await until(async () => (await titles()).length === 10, "the first page");
  await button(page, "Older recordings").click();
  await lists("Slate 1", "Scene 4");
  await page.getByLabel("Select all").check();
  await button(page, "Delete 2 selected").click();
  await until(async () => (await titles()).length === 10, "the first page again");
  expect([
    await page.getByText("There are none.").count(),
    await page.getByRole("region", { name: "Player" }).count(),
  ]).toEqual([0, 0]);
  expect((await daemon.recordings()).recordings).toHaveLength(10);
});
