import { expect, test } from "bun:test";
import { served } from "./served";

test("a stream's own group is described with its TTL, and neither another group nor /start is let through", async () => {
  const { get, post, clock } = served("destinations = 239.255.0.1:5004, [ff15::1]:5006\nmulticast_ttl = 4");
  await clock.advance(1000);
  expect((await get("/stream.sdp?port=5004&client=239.255.0.1")).body).toMatch(
    /c=IN IP4 239\.255\.0\.1\/4\r\n.*m=video 5004 /s,
  );
  expect((await get("/stream.sdp?port=5006&client=FF15:0::1")).body).toContain("c=IN IP6 ff15::1\r\n");
  expect((await get("/stream.sdp?port=5004")).body).toContain("c=IN IP4 127.0.0.1\r\n");
  const refused = [
    await get("/stream.sdp?port=5004&client=239.255.0.2"),
    await get("/stream.sdp?port=5008&client=239.255.0.1"),
    await post("/start?port=5004&client=239.255.0.1"),
  ];
  expect(refused.map(({ status }) => status)).toEqual([400, 400, 400]);
});
