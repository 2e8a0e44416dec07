import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { startDaemon } from "../support/daemon";
import { until } from "../support/processes";
import { receiver } from "../support/receiver";
import { rtspClient } from "../support/rtsp";
import { rawConnection, rawRequest } from "../support/tcp";

const wrap = (command) => ["prlimit", "--nofile=1024:1024", ...command];

test.each([
  ["say nothing", "port", ""],
  ["have been answered", "port", "GET /version HTTP/1.1\r\nHost: localhost\r\n\r\n"],
  ["never finish their head", "port", "GET /version HTTP/1.1\r\nCookie: "],
  ["are RTSP's", "rtspPort", ""],
])(
  "1,500 connections that %s make way under a limit of 1,024 descriptors, and no busy one does",
  async (_, port, text) => {
    const daemon = await startDaemon({ main: { max_clients: 4096 } }, { wrap });
    const viewer = await receiver();
    const id = await daemon.join(viewer.port);
    const events = rawConnection(daemon.port, "GET /api/v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n");
    const body = '{"command":"STATUS"}';
    const slow = rawConnection(
      daemon.port,
      `POST /dev/virtualcamera HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${body.length}\r\n\r\n`,
    );
    const paused = await rtspClient(daemon);
    expect((await paused.setUp()).status).toBe(200);

    const crowd = Array.from({ length: 1500 }, () => rawConnection(daemon[port], text));
    const open = () => crowd.filter(({ closed }) => !closed).length;
    // Ours may outnumber the daemon's: one that a full backlog dropped stays open here until it sends something.
    await until(
      () => open() < 1024 && !crowd.some(({ socket }) => socket.connecting),
      () => `shedding: ${open()} are open`,
    );
    expect((await rawRequest(daemon.port, `POST /alive?id=${id} HTTP/1.1`, "Host: localhost")).status).toBe(200);
    await until(() => readdirSync(`/proc/${daemon.pid}/fd`).length <= 768, "room for viewers");
    await daemon.join((await receiver()).port);

    slow.socket.write(body);
    await until(() => slow.received.includes(" 200 "), "the slow request's reply");
    expect([events.closed, (await paused.request("PLAY")).status, open() > 500]).toEqual([false, 200, true]);
    await viewer.more();
    expect(daemon.stderr).toContain("closing idle connections");
  },
);
