/** Which test files run in which process, and in what order. */

export interface Job {
  name: string;
  files: string[];
  /** Whether it gets a network namespace of its own. */
  isolated: boolean;
  /** No other job runs beside it. */
  alone?: boolean;
}

const UNIT_FOLDER = "tests/unit/";
/**
 * The soak forbids any skipped frame, and a daemon that waits half a second for the CPU rightly skips some. The stereo
 * monitor has to stay paired, and in a browser that waits as long it rightly says that it is not.
 */
const NEED_THE_MACHINE = ["tests/e2e/soak.test.ts", "tests/e2e/page-stereo.test.ts"];
/** The files that take over a minute or so, longest first. Starting them early keeps the run from ending on one alone. */
const SLOWEST = [
  "push-links",
  "soak",
  "recording-room",
  "page-playback",
  "footage",
  "page-player",
  "page-mp4",
  "push",
  "page-data",
  "camera-video",
  "camera-audio",
  "camera-pictures",
  "live-isolation",
  "recording-disks",
  "every-codec",
  "whep-transcode",
  "page-operating",
  "whep",
  "page-stereo-handling",
  "recording-pre-roll",
  "recording-loop",
  "children-leaks",
  "recording-kills",
  "export",
  "auto",
  "radio",
  "release",
  "recording-isolation",
  "page-views",
  "live-mp4",
  "page-stereo-views",
  "page-commands",
  "url-sources",
  "rendition-faults",
  "supervision",
  "install",
].map((name) => `tests/e2e/${name}.test.ts`);
const MAX_JOBS = 8;

function rank(file: string): number {
  return SLOWEST.includes(file) ? SLOWEST.indexOf(file) : SLOWEST.length;
}

/** The unit tests share one process. Every other file has its own. */
export function plan(files: string[], wanted: string[]): Job[] {
  const parts = wanted.map((part) => part.replace(/^\.\//, ""));
  const picked = files.filter((file) => parts.length === 0 || parts.some((part) => file.includes(part))).sort();
  const units = picked.filter((file) => file.startsWith(UNIT_FOLDER));
  const others = picked.filter((file) => !units.includes(file)).sort((one, other) => rank(one) - rank(other));
  const jobs = others.map((file) => ({
    name: file,
    files: [file],
    isolated: true,
    alone: NEED_THE_MACHINE.includes(file),
  }));
  return units.length > 0 ? [{ name: UNIT_FOLDER, files: units, isolated: false }, ...jobs] : jobs;
}

/** A file mostly waits for live media, at a third of a core on average. The rest is left for its bursts. */
export function jobsAtOnce(cores: number, setting: string | undefined): number {
  if (!setting) return Math.min(Math.ceil(1.5 * cores), MAX_JOBS);
  if (!/^[1-9]\d*$/.test(setting)) throw new Error(`TEST_JOBS is "${setting}", but must be a whole number from 1 up`);
  return Number(setting);
}
