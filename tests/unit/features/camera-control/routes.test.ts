import { expect, test } from "bun:test";
import { served } from "../../core/http/served";

const error = (status, message) => ({ status, body: { status: "ERROR", message } });

test("the URL has the host that the caller used", async () => {
  const { port, post } = served("[api]\nadmin_token = steer-77b2e0");
  for (const [Host, host] of [
    [`camera.local:${port}`, "camera.local"],
    [`[::1]:${port}`, "[::1]"],
    ["pi", "pi"],
  ]) {
    const { body } = await post("/dev/virtualcamera?token=steer-77b2e0", {
      body: '{"command":"START_STREAM"}',
      headers: { Host },
    });
    expect(body.stream_url).toBe(`rtsp://${host}:8554/stream`);
  }
});

test("a bad request gets the agreed words", async () => {
  const daemon = served();
  const send = (body) => daemon.post("/dev/virtualcamera", { body });
  expect(await daemon.command("init")).toMatchObject(error(400, "Unknown command: init"));
  expect(await daemon.command(7)).toMatchObject(error(400, "Unknown command: 7"));
  for (const body of ["{}", "[]", "null", '"INIT"']) {
    expect(await send(body)).toMatchObject(error(400, "Command must contain 'command' field"));
  }
  for (const body of ["", '{"command":']) {
    expect(await send(body)).toMatchObject({
      status: 400,
      body: { status: "ERROR", message: "Error processing request", error: expect.stringContaining("JSON") },
    });
  }
  expect(await daemon.get("/dev/virtualcamera")).toMatchObject(error(405, "use POST"));
});
