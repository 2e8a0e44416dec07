import { expect, test } from "bun:test";
import { startDaemon } from "../support/daemon";
import { dropUdp } from "../support/network";
import { postOffer } from "../support/whep";

test("a firewall that drops all UDP, on loopback too, holds up neither a later offer nor the daemon's end", async () => {
  await dropUdp();
  const daemon = await startDaemon();
  for (let round = 0; round < 3; round++) {
    const { status, headers } = await Promise.race([postOffer(daemon), Bun.sleep(15_000).then(() => ({}))]);
    expect(status).toBe(201);
    await daemon.request("DELETE", headers.get("location"));
    // The library lets go of a viewer on a thread of its own.
    await Bun.sleep(500);
  }
  daemon.kill("SIGTERM");
  expect(await Promise.race([daemon.exited, Bun.sleep(15_000)])).toBe(0);
});
