import { afterEach, setDefaultTimeout } from "bun:test";
import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { cleanUp } from "./cleanup";

setDefaultTimeout(60_000);
afterEach(cleanUp);

// A daemon that is given no folder must not record into the home of whoever runs the tests.
const data = join(tmpdir(), `ros3d-data-${process.pid}`);
process.env.XDG_DATA_HOME = data;
delete process.env.STATE_DIRECTORY;
afterEach(() => rmSync(data, { recursive: true, force: true }));
