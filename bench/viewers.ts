/** Crowds of viewers. Each can say how many packets came, and how many did not, since it was last asked. */
import { compiled } from "../tests/support/compiled";
import { printed } from "../tests/support/output";
import { start, until } from "../tests/support/processes";
import { rtspClient } from "../tests/support/rtsp";

/** Between the tests' ports and the kernel's own. */
const FIRST_PORT = 30_100;

export const programOf = (name) => compiled(`bench/${name}.c`);

export async function udpViewers(count, ...options) {
  const program = start([await programOf("receiver"), String(FIRST_PORT), String(count), ...options], {
    stdin: "pipe",
  });
  await printed(program, "ready");
  return {
    program,
    ports: Array.from({ length: count }, (_, index) => FIRST_PORT + 2 * index),
    async take() {
      program.stdout = "";
      program.child.stdin.write("\n");
      program.child.stdin.flush();
      const [packets, lost] = (await until(() => program.stdout, "the receiver")).split(" ").map(Number);
      return { packets, lost };
    },
  };
}

export async function rtspOverUdp(server, count) {
  const viewers = await udpViewers(count);
  await Promise.all(viewers.ports.map(async (port) => expectOk(await (await rtspClient(server)).play(port))));
  return viewers;
}

function expectOk({ status, line }) {
  if (status !== 200) throw new Error(line);
}

export async function rtspOverTcp(server, count) {
  let totals = { packets: 0, lost: 0 };
  const read = async () => {
    let expected;
    const onPacket = (channel, bytes, at) => {
      if (channel !== 0) return;
      const sequence = bytes.readUInt16BE(at + 2);
      totals.lost += (sequence - (expected ?? sequence)) & 0xffff;
      totals.packets++;
      expected = sequence + 1;
    };
    const client = await rtspClient(server, { onPacket });
    expectOk(await client.play());
  };
  await Promise.all(Array.from({ length: count }, read));
  return {
    take() {
      const taken = totals;
      totals = { packets: 0, lost: 0 };
      return taken;
    },
  };
}
