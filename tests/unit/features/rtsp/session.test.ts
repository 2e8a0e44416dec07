import { describe, expect, test } from "bun:test";
import { Connection } from "../../../../src/features/rtsp/connection";
import { lossReport, rig } from "../../core/rig";

const URL = "rtsp://camera/stream";
const TCP = "Transport: RTP/AVP/TCP;unicast;interleaved=0-1";
const UDP = "Transport: RTP/AVP;unicast;client_port=5000-5001";

/** An RTSP server whose sockets take `room` more bytes. */
function server(keys = "") {
  const daemon = rig(keys);
  const services = { ...daemon.hub, rtspSessions: new Map() };
  function connect(caller = "10.0.0.2") {
    const client = { room: Infinity, received: "", closed: false };
    const write = (bytes) => {
      const taken = Math.min(client.room, bytes.length);
      client.room -= taken;
      client.received += Buffer.from(bytes.subarray(0, taken)).toString("latin1");
      return taken;
    };
    const close = () => Object.assign(client, { closed: true });
    const connection = new Connection({ caller, write, ends: () => undefined, close }, services);
    return Object.assign(client, {
      connection,
      /** Gives all that was written from the request on, for `wait` milliseconds. */
      async ask(method, headers = [], wait = 0) {
        client.received = "";
        connection.receive(Buffer.from([`${method} ${URL} RTSP/1.0`, "CSeq: 1", ...headers, "", ""].join("\r\n")));
        await daemon.clock.advance(wait);
        return client.received;
      },
    });
  }
  return { ...daemon, connect };
}

test("a PAUSE while the socket is full costs the next PLAY neither time nor its RTP-Info", async () => {
  const { clock, engine, connect } = server();
  const client = connect();
  await client.ask("SETUP", [TCP]);
  await client.ask("PLAY", [], 1000);
  client.room = 10;
  await clock.advance(2000);
  await client.ask("PAUSE");
  client.room = Infinity;
  client.connection.writer.resume();
  engine.worker.frame();
  expect(await client.ask("PLAY")).toMatch(/^RTSP\/1.0 200 .*RTP-Info: url=rtsp:\S+;seq=4;.*\r\n\r\n\$/s);
});

test("room in the socket sends no packet ahead of the reply to PLAY", async () => {
  const { engine, connect } = server();
  const client = connect();
  await client.ask("SETUP", [TCP]);
  await client.ask("PLAY");
  engine.worker.frame();
  client.connection.writer.resume();
  expect(client.received).toBe("");
  await client.ask("GET_PARAMETER");
  expect(client.received).toMatch(/^RTSP\/1.0 200 .*RTP-Info.*\$/s);
});

test("a UDP session moves to a new connection of its caller alone", async () => {
  const { connect, hub } = server();
  const first = connect();
  const session = (await first.ask("SETUP", [UDP])).match(/Session: \w+/)[0];
  expect(await first.ask("PLAY")).toContain("RTP-Info");
  expect(await connect("10.0.0.3").ask("PAUSE", [session])).toStartWith("RTSP/1.0 454");
  expect(await connect().ask("PAUSE", [session])).toStartWith("RTSP/1.0 200");
  expect([first.closed, hub.sessions.all.length]).toEqual([true, 1]);
});

test("a session that ends says BYE, and closes its connection", async () => {
  const { connect, engine, stream } = server();
  const client = connect();
  await client.ask("SETUP", [UDP]);
  await client.ask("PLAY");
  void stream.disable();
  expect([
    client.closed,
    engine.ports[0].sent.slice(-1).map(({ packet, port }) => [packet.includes(203), port]),
  ]).toEqual([true, [[true, 5001]]]);
});

test("a second transport, or a SETUP while playing, is refused and the session goes on", async () => {
  const { connect, hub } = server();
  const client = connect();
  await client.ask("SETUP", [UDP]);
  expect(await client.ask("SETUP", [TCP])).toStartWith("RTSP/1.0 461");
  await client.ask("PLAY");
  expect(await client.ask("SETUP", [UDP])).toStartWith("RTSP/1.0 455");
  expect(hub.sessions.all.map(({ state }) => state)).toEqual(["joined"]);
});

test("a reader that takes nothing for 10 s is dropped, and a connection with no session after 30 s", async () => {
  const { clock, connect, logged } = server();
  const reader = connect();
  const idle = connect();
  await reader.ask("SETUP", [TCP]);
  await reader.ask("PLAY", [], 1000);
  reader.room = 0;
  await clock.advance(10_999);
  expect(reader.closed).toBe(false);
  await clock.advance(1);
  expect([reader.closed, idle.closed, logged.at(-1)]).toEqual([
    true,
    false,
    expect.stringContaining("it stopped reading"),
  ]);
  await clock.advance(18_000);
  expect(idle.closed).toBe(true);
});

describe("a viewer over UDP whose packets come from another port", () => {
  async function playing() {
    const daemon = server();
    const client = daemon.connect();
    await client.ask("SETUP", [UDP]);
    await client.ask("PLAY", [], 1000);
    const moves = () => daemon.engine.worker.commands.flatMap(({ type, port }) => (type === "move" ? port : []));
    return { ...daemon, ports: daemon.engine.ports[0], moves };
  }

  test("is followed there once, also by the next worker and by its sender reports", async () => {
    const { clock, engine, ports, moves } = await playing();
    ports.receiveRtp(40_100);
    ports.receiveRtp(40_200);
    ports.receive(lossReport(0), 40_777);
    expect(moves()).toEqual([40_100]);
    engine.worker.fail("unplugged");
    await clock.advance(6000);
    expect([engine.worker.targets[0].port, ports.sent.at(-1).port]).toEqual([40_100, 40_777]);
  });

  test("is not followed after it has reported that it receives", async () => {
    const { clock, ports, moves } = await playing();
    ports.receive(lossReport(0), 5001);
    await clock.advance(1000);
    ports.receiveRtp(40_100);
    expect(moves()).toEqual([]);
  });

  test("is not followed to another viewer's port", async () => {
    const { join, ports, moves } = await playing();
    await join(6000);
    ports.receiveRtp(6000);
    expect(moves()).toEqual([]);
  });
});

test.each([
  ["Lavf59.27.100", 30],
  ["GStreamer/1.22.0", undefined],
])("the replay for %s has a lead-in of %p frames", async (agent, frames) => {
  const { engine, connect } = server();
  const client = connect();
  await client.ask("SETUP", [UDP, `User-Agent: ${agent}`]);
  await client.ask("PLAY", [], 1000);
  expect(engine.worker.commands.find(({ type }) => type === "play").settings.leadInFrames).toBe(frames);
});
