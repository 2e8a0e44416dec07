/** Measures the daemon beside its peers, and prints Markdown. Arguments pick sections. */
import { cpus, release } from "node:os";
import { requireIsolation } from "../tests/support/network";
import { browser } from "./browser";
import { rtspCpu, udpCpu } from "./cpu";
import { crowds } from "./crowds";
import { data } from "./data";
import { delay } from "./delay";
import { firstFrame } from "./first-frame";
import { footage } from "./footage";
import { joining } from "./joining";
import { latency } from "./latency";
import { memory } from "./memory";
import { pacing } from "./pacing";
import { hasMediaMtx } from "./peers";
import { radio, radioViewers } from "./radio";
import { recording } from "./recording";
import { renditions } from "./renditions";
import { repair } from "./repair";
import { table, targets } from "./report";
import { sharing } from "./sharing";
import { streams } from "./streams";
import { uplink } from "./uplink";

const SECTIONS = {
  udp: udpCpu,
  rtsp: rtspCpu,
  joining,
  pacing,
  latency,
  memory,
  streams,
  browser,
  "first-frame": firstFrame,
  recording,
  footage,
  renditions,
  repair,
  sharing,
  crowds,
  delay,
  radio,
  "radio-viewers": radioViewers,
  uplink,
  data,
};

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
if (!wanted.every((name) => Object.hasOwn(SECTIONS, name))) {
  console.error(`The sections are ${Object.keys(SECTIONS).join(", ")}.`);
  process.exit(2);
}
requireIsolation();
console.log(`${cpus().length} cores of ${cpus()[0].model}, Linux ${release()}`);
if (!hasMediaMtx) console.log("MediaMTX is not installed, so its figures are left out.");
for (const name of wanted) await SECTIONS[name]();
table(["Target", "Bound", "Measured", "Verdict"], targets);
