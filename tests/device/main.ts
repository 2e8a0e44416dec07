/** Boots a Debian with a V4L2 camera, installs the package, and does what docs/guides/deployment.md says. */
import { join } from "node:path";
import { version } from "../../package.json";
import { buildPackage } from "../../scripts/deb/package";
import { cleanUp, temporaryFolder } from "../support/cleanup";
import { BINARY } from "../support/processes";
import { newMachine } from "./machine";
import { stepsOn } from "./steps";

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => cleanUp().then(() => process.exit(1)));

const secondsSince = (began) => `${Math.round((performance.now() - began) / 1000)} s`;
let passed = 0;
let machine;
try {
  const folder = temporaryFolder();
  const packages = [version, `${version}+1`].map((each) => buildPackage(BINARY, "x64", folder, each));
  machine = await newMachine(packages.map((name) => join(folder, name)));
  const steps = { "it boots": machine.boot, ...stepsOn(machine, { upgrade: packages[1] }) };
  for (const [name, step] of Object.entries(steps)) {
    const began = performance.now();
    await step().catch((cause) => {
      console.log(`FAILED: ${name}`);
      throw cause;
    });
    console.log(`ok: ${name} (${secondsSince(began)})`);
    passed++;
  }
  console.log(`All ${passed} steps passed in ${secondsSince(0)}.`);
} catch (error) {
  console.error(error);
  if (passed > 0) console.error((await machine.run("journalctl -t ros3d-stream -n 40")).output);
  process.exitCode = 1;
} finally {
  await cleanUp();
}
