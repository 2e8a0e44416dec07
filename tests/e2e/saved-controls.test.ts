import { expect, test } from "bun:test";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openPage, startBrowser } from "../support/browser";
import { temporaryFolder } from "../support/cleanup";
import { SMALL, startDaemon, X264 } from "../support/daemon";
import { machineWith, tmpfs } from "../support/machine";
import { freePort } from "../support/network";
import { NOISE } from "../support/players";
import { BINARY, must, run, until } from "../support/processes";
import { receiver } from "../support/receiver";

const eye = (keys = {}, encoder = X264) => ({
  pipeline: `videotestsrc name=source is-live=true pattern=black ! ${SMALL} ! ${encoder} ! rtph264pay`,
  controls: "encoder.bitrate, source.pattern",
  ...keys,
});
const EYES = { "stream.left": eye(), "stream.right": eye() };
const failure = (reason) => ({ code: 1, stdout: "", stderr: expect.stringContaining(reason) });
const savedPath = (stream) => `/api/v1/streams/${stream}/saved-controls`;

/** A port and a state folder, which outlast each daemon that is started on them. */
function device(state = temporaryFolder()) {
  const port = freePort();
  const file = join(state, `saved-controls-${port}.json`);
  return {
    file,
    inFile: () => JSON.parse(readFileSync(file, "utf8")).streams,
    write: (streams) => writeFileSync(file, JSON.stringify({ version: 1, streams })),
    async start(sections = EYES, options = {}) {
      const env = { STATE_DIRECTORY: state };
      const daemon = await startDaemon({ ...sections, api: { ...sections.api, port } }, { env, ...options });
      return Object.assign(daemon, {
        set: (...words) => run([BINARY, "set", "-c", daemon.file, ...words]),
        values: async (stream) =>
          (await daemon.admin("GET", `/api/v1/streams/${stream}/controls`)).body.controls.map(({ value }) => value),
        saved: async (stream) => (await daemon.admin("GET", savedPath(stream))).body,
        warnings: async () => (await daemon.admin("GET", "/api/v1/status")).body.warnings,
        async stop(signal = "SIGTERM") {
          daemon.kill(signal);
          await daemon.exited;
        },
      });
    },
  };
}

/** Each frame of the input as "B" or "W". */
function shadesOf(input) {
  const shrink = ["ffmpeg", "-v", "error", "-i", "-", "-vf", "scale=1:1,format=gray", "-f", "rawvideo", "-"];
  return Array.from(Bun.spawnSync(shrink, { stdin: input }).stdout, (level) => (level > 128 ? "W" : "B")).join("");
}

async function shows(daemon, stream, shade) {
  const snapshot = async () => (await fetch(`${daemon.url}/api/v1/streams/${stream}/snapshot.jpg`)).bytes();
  await until(async () => shadesOf(await snapshot()) === shade, `a picture that is ${shade}`);
}

test("both eyes have their saved values from the first frame after a kill, and a reset acts at once", async () => {
  const rig = device();
  const first = await rig.start();
  expect((await first.set("--stream", "left,right", "pattern", "white", "--save")).stdout).toBe(
    [
      "left: source.pattern = white",
      "right: source.pattern = white",
      "left: saved",
      "  source.pattern  = white  (config: black)",
      "right: saved",
      "  source.pattern  = white  (config: black)\n",
    ].join("\n"),
  );
  await first.set("bitrate", "700");
  await first.stop("SIGKILL");

  const copy = join(temporaryFolder(), "all.h264");
  const tee = `${X264} ! video/x-h264,stream-format=byte-stream ! tee name=t t. ! queue ! filesink buffer-mode=unbuffered location=${copy} t. ! queue`;
  const daemon = await rig.start({ ...EYES, "stream.left": eye({ on_demand: false }, tee) });
  await until(() => existsSync(copy) && shadesOf(readFileSync(copy)).length > 5, "the first frames");
  expect(shadesOf(readFileSync(copy))).toMatch(/^W+$/);
  expect([await daemon.values("left"), (await daemon.stream(1)).state]).toEqual([[2048, "white"], "idle"]);
  await shows(daemon, "right", "W");

  expect((await daemon.set("--reset", "--stream", "left", "bitrate", "1M", "--save")).code).toBe(0);
  await shows(daemon, "left", "B");
  expect(rig.inFile()).toEqual({ left: { "encoder.bitrate": 1000 }, right: { "source.pattern": "white" } });
  expect((await daemon.set("--reset")).stdout).toBe(
    "left: reset to the config's values\nright: reset to the config's values\n",
  );
  expect([rig.inFile(), await daemon.values("left"), (await daemon.stream()).restarts]).toEqual([
    {},
    [2048, "black"],
    0,
  ]);
});

test("set changes nothing when any part of the command is wrong", async () => {
  const rig = device();
  rig.write({ left: { "encoder.bitrate": 700 } });
  const daemon = await rig.start({ ...EYES, "stream.right": eye({ controls: "encoder.bitrate" }) });
  expect(await daemon.set("--stream", "left,rigt", "--reset")).toEqual(failure('did you mean "right"'));
  expect(await daemon.set("--stream", "left,", "--save")).toEqual(failure("with commas between"));
  expect(await daemon.set("--stream", "left,right", "pattern", "snow")).toEqual(failure('"right" has no control'));
  expect(await daemon.set("--reset", "bitrate", "0")).toEqual(failure("1 to "));
  expect(await daemon.set("--save", "bitrate")).toEqual(failure("a control and a value"));
  expect(await daemon.set("--save", "--reset")).toEqual(failure("give --save or --reset"));
  expect(await daemon.set("--save", "--stream", "right/../left")).toEqual(failure('no stream "right'));
  expect([await daemon.values("left"), rig.inFile()]).toEqual([[700, "black"], { left: { "encoder.bitrate": 700 } }]);
});

test("a reload keeps the saved values, and reports and keeps those that it leaves no place for", async () => {
  const rig = device();
  const saved = { left: { "encoder.bitrate": 700, "source.pattern": "white" }, right: { "source.pattern": "plaid" } };
  rig.write(saved);
  const daemon = await rig.start();
  expect((await daemon.stream(1)).warnings).toEqual([expect.stringMatching(/kept, but not used: .*not "plaid"/)]);
  await shows(daemon, "right", "B");
  await daemon.set("bitrate", "900");
  await daemon.reload(EYES);
  expect((await daemon.saved("left")).controls[0]).toMatchObject({ saved: 700, config: 2048, unsaved: true });

  await daemon.reload({ "stream.left": eye({ controls: "encoder.bitrate" }, `${X264} bitrate=500`) });
  expect(await daemon.values("left")).toEqual([700]);
  expect((await daemon.stream()).warnings).toEqual([expect.stringContaining("source.pattern is not among")]);
  expect(await daemon.warnings()).toEqual([expect.stringContaining('no stream "right"')]);
  expect((await daemon.set("--save")).stdout).toContain("not used: source.pattern");
  expect(rig.inFile()).toEqual(saved);
  await shows(daemon, "left", "B");
  expect((await daemon.set("--reset", "--stream", "right")).code).toBe(0);

  await daemon.reload({ "stream.left": eye({ on_demand: false }, `${X264} bitrate=500`) });
  await shows(daemon, "left", "W");
  expect([await daemon.warnings(), (await daemon.stream()).warnings]).toEqual([[], []]);
});

test("a stream that fails with saved caps says so, and plays after a reset", async () => {
  const rig = device();
  rig.write({ left: { "size.caps": "video/x-raw,width=64" } });
  const left = eye({ controls: "size.caps", on_demand: false }, `capsfilter name=size caps=video/x-raw ! ${X264}`);
  const daemon = await rig.start({ "stream.left": left });
  await until(async () => /saved value of size\.caps/.test((await daemon.stream()).warnings), "the warning");
  await daemon.set("--reset");
  await daemon.reaches("playing");
  expect((await daemon.stream()).warnings).toEqual([]);
});

test("a rendition's bitrate is saved and reset, and adaptive bitrate's own choice is not saved", async () => {
  const rig = device();
  const config = {
    main: { pipeline: `${NOISE} ! ${X264} ! rtph264pay`, adaptive_bitrate: "100-300", on_demand: false },
    "rendition.low": { height: 240 },
  };
  const first = await rig.start(config);
  await until(async () => (await first.values("stream"))[0] <= 300, "the adapted bitrate");
  await first.set("rendition.low.bitrate", "33", "--save");
  expect(rig.inFile()).toEqual({ stream: { "rendition.low.bitrate": 33 } });
  await first.stop();

  const daemon = await rig.start(config);
  await daemon.join((await receiver()).port, "&rendition=low");
  expect((await daemon.values("stream"))[1]).toBe(33);
  await daemon.set("--reset");
  await until(async () => (await daemon.values("stream"))[1] > 100, "the bitrate for its size");
  await until(async () => (await daemon.stream()).renditions[0].bitrate > 100_000, "that bitrate's packets");
});

test.each([
  ['{"version": 1, "streams": {"le', "is damaged (it is not JSON)"],
  ['{"version": 2, "streams": {}}', "has version 2"],
])("the file %s is reported and left alone, and the stream plays", async (text, reason) => {
  const rig = device();
  writeFileSync(rig.file, text);
  const daemon = await rig.start({ "stream.left": eye() });
  await shows(daemon, "left", "B");
  expect(await daemon.warnings()).toEqual([expect.stringContaining(`${rig.file} ${reason}`)]);
  expect(await must([BINARY, "check", "-c", daemon.file])).toContain(reason);
  for (const method of ["PUT", "DELETE"]) expect((await daemon.admin(method, savedPath("left"))).status).toBe(409);
  expect(await daemon.set("--save")).toEqual(failure(reason));
  expect(readFileSync(rig.file, "utf8")).toBe(text);

  rig.write({ left: { "source.pattern": "white" } });
  await daemon.reload({ "stream.left": eye() });
  await shows(daemon, "left", "W");
  expect(await daemon.warnings()).toEqual([]);
});

test("on a disk that is read-only or full nothing looks saved, and what was saved stays", async () => {
  const machine = await machineWith(tmpfs("64k"));
  const daemon = await device(join(machine.folder, "disk/state")).start(EYES, { wrap: machine.wrap });
  expect((await daemon.set("bitrate", "700", "--save")).code).toBe(0);
  await daemon.set("bitrate", "900");
  await machine.inside("cat /dev/zero >disk/filler || true");
  expect(await daemon.set("--save")).toEqual(failure("disk/state: No space left on device"));
  await machine.inside("mount -o remount,ro stick");
  expect(await daemon.set("--save")).toEqual(failure("nothing was saved: cannot write to"));
  expect(await daemon.set("--reset")).toEqual(failure("Read-only file system"));
  expect((await daemon.saved("left")).controls[0]).toMatchObject({ saved: 700, unsaved: true });
  expect(await daemon.values("left")).toEqual([900, "black"]);
  expect(await machine.inside("ls -A disk/state | wc -l; cat disk/state/*")).toMatch(/^1\n.*700/s);
});

test("two daemons with only a HOME, as under cron, keep their values apart", async () => {
  const home = temporaryFolder();
  const wrap = (command) => ["env", "-u", "XDG_DATA_HOME", "-u", "STATE_DIRECTORY", `HOME=${home}`, ...command];
  const rigs = [0, 1].map(() => device(join(home, ".local/share/ros3d-stream")));
  const daemons = await Promise.all(rigs.map((rig) => rig.start({}, { wrap })));
  await Promise.all(daemons.map((daemon, index) => daemon.set("--save", "bitrate", `${700 + index}`)));
  expect(rigs.map((rig) => rig.inFile().stream)).toEqual([{ "encoder.bitrate": 700 }, { "encoder.bitrate": 701 }]);
});

test("the system's unit has a state folder, although nothing records", async () => {
  const file = join(temporaryFolder(), "rig.ini");
  writeFileSync(file, `[main]\npipeline = ${eye().pipeline}\n`);
  expect(await must([BINARY, "service", "systemd", "-c", file])).toContain("\nStateDirectory=ros3d-stream\n");
});

test("check lists the differences from the running daemon, and with none, from the service's folder", async () => {
  const state = temporaryFolder();
  const rig = device(state);
  rig.write({ left: { "encoder.bitrate": 700, "source.pattern": "black", "gone.gain": 3 }, old: { "a.b": 1 } });
  const daemon = await rig.start({ "stream.left": eye(), api: { admin_token: "steer-77b2e0" } });
  const findings = async (wrap = (command) => command) =>
    (await must(wrap([BINARY, "check", "-c", daemon.file]))).split("\n").filter((line) => line.includes("saved"));
  const expected = (folder) => [
    `info: controls are saved in ${rig.file.replace(state, folder)}`,
    "info: left: encoder.bitrate is saved as 700, with 2048 in the config",
    "warning: left: a saved value is kept, but not used: gone.gain is not among the stream's controls",
    expect.stringContaining('warning: the config has no stream "old"'),
  ];
  expect(await findings()).toEqual(expected(state));
  await daemon.stop();

  const machine = await machineWith(tmpfs("64k"));
  await machine.inside(`mount -t tmpfs none /var/lib; cp -r ${state} /var/lib/ros3d-stream`);
  expect(await findings(machine.wrap)).toEqual(expected("/var/lib/ros3d-stream"));
  // Without its capabilities, root is shut out of a folder as any other user is.
  await machine.inside("chmod 0 /var/lib/ros3d-stream");
  expect(
    await findings((command) => machine.wrap(["setpriv", "--bounding-set=-all", "--inh-caps=-all", ...command])),
  ).toEqual([expect.stringContaining("info: this user may not look for saved controls in /var/lib/ros3d-stream/")]);
});

test("the page marks unsaved and saved values, and its buttons keep the focus and say what happened", async () => {
  const rig = device();
  const daemon = await rig.start();
  const page = await openPage(await startBrowser(), daemon.url);
  const panel = page.getByRole("region", { name: "Controls of left" });
  const note = panel.locator(".saved-note").first();
  const reads = (locator, text) => until(async () => (await locator.innerText()) === text, `"${text}" in ${locator}`);
  const hasFocus = (button) => button.evaluate((element) => element === document.activeElement);
  const [save, reset] = ["Save", "Reset"].map((name) => panel.getByRole("button", { name }));
  const field = panel.getByRole("spinbutton", { name: "encoder.bitrate" });

  await field.fill("700");
  await field.press("Enter");
  await reads(note, "Unsaved · Config: 2048");
  await reads(panel.getByRole("status"), "1 unsaved value");
  await save.press("Enter");
  await panel.getByRole("status").getByText("Saved.").waitFor();
  await reads(note, "Saved: 700 · Config: 2048");
  expect([await hasFocus(save), rig.inFile()]).toEqual([true, { left: { "encoder.bitrate": 700 } }]);
  await daemon.set("bitrate", "900");
  await reads(note, "Unsaved · Saved: 700 · Config: 2048");
  await reads(panel.getByRole("status"), "1 unsaved value");

  page.once("dialog", (dialog) => dialog.accept());
  await reset.press("Enter");
  await panel.getByRole("status").getByText("Reset to the config’s values.").waitFor();
  await reads(note, "");
  expect([await hasFocus(reset), await field.inputValue(), rig.inFile()]).toEqual([true, "2048", {}]);
  expect(page.errors).toEqual([]);

  writeFileSync(rig.file, "{");
  await save.press("Enter");
  await panel
    .getByRole("alert")
    .getByText(/nothing was saved: .* is damaged/)
    .waitFor();
  expect(await hasFocus(save)).toBe(true);
});
