import { expect, test } from "bun:test";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { openPage, startBrowser } from "../support/browser";
import { temporaryFolder } from "../support/cleanup";
import { rowsOf } from "../support/data";
import { printed } from "../support/output";
import { BINARY, must, ROOT, start, until } from "../support/processes";

const blocks = Array.from(readFileSync(join(ROOT, "docs/guides/robot.md"), "utf8").matchAll(/```sh\n(.*?)```/gs));
const [[token, serve], [motors], [vision], [site], [begin, end, ...exporting]] = blocks.map(([, text]) =>
  text.trim().split("\n"),
);

test("the robot's guide, from its config to an episode", async () => {
  const cwd = temporaryFolder();
  cpSync(join(ROOT, "docs/examples/robot"), cwd, { recursive: true });
  const options = { cwd, env: { PATH: `${dirname(BINARY)}:/usr/bin:/bin`, PYTHONUNBUFFERED: "1" } };
  const shell = (line) => ["sh", "-c", `${token}; exec ${line}`];
  const daemon = start(shell(serve), options);
  await until(
    () => daemon.stderr.includes("data: listening"),
    () => daemon.stderr,
  );
  const [program, eyes, server] = [motors, vision, site].map((line) => start(shell(line), options));
  await until(
    async () => (await must(shell("ros3d-stream status -c robot.ini"), options)).includes("data: spot, wheels"),
    () => `the topics: ${program.stderr} ${eyes.stderr} ${daemon.stderr}`,
    30_000,
  );
  await printed(server, "Serving");
  const browser = await startBrowser();
  const secret = token.split("=")[1];

  const page = await openPage(browser, `http://localhost:9918/?token=${secret}`);
  await page.getByRole("checkbox", { name: "wheels" }).check();
  await must(shell(begin), options);
  await page.getByRole("button", { name: "Take control" }).click();
  await page.locator('.driving[data-state="driving"]').waitFor();
  await page.keyboard.down("ArrowLeft");
  await page.locator(".overlay", { hasText: "wheels [-1, 1]" }).waitFor();
  await page.keyboard.press("Escape");
  await page.locator(".overlay", { hasText: "wheels [0, 0]" }).waitFor();
  await page.close();

  const own = await openPage(browser, "http://localhost:8080/");
  await own.locator("output", { hasText: "0,0" }).waitFor();
  await own.getByLabel("Admin token").fill(secret);
  await own.getByRole("button", { name: "Hold to drive" }).hover();
  await own.mouse.down();
  await own.locator("output", { hasText: "1,1" }).waitFor();
  await own.mouse.up();
  await own.locator("output", { hasText: "0,0" }).waitFor();

  await must(shell(end), options);
  await must(shell(exporting[0]), options);
  const pairs = await must(shell(exporting[1]), options);
  expect(pairs).toMatch(/Z \(360, 640, 3\) \[-1, 0\] .*Z \(360, 640, 3\) \[0, -1\] /s);
  const rows = await rowsOf(join(cwd, "dataset/pick.stream.frames.csv"));
  expect(new Set(rows.map(({ spot }) => spot)).size).toBeGreaterThan(10);
  expect([existsSync(join(cwd, "dataset/pick.mcap")), daemon.stderr.includes("dropped")]).toEqual([true, false]);
}, 120_000);
