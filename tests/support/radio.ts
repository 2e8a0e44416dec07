/** Another host behind a radio, with delay, fades and a rate. */
import { compiled } from "./compiled";
import { otherHost, shell } from "./network";
import { printed } from "./output";
import { start } from "./processes";

export const LINKS = {
  Mobile: { roundTripMs: 80, lossPercent: 3, fadeMs: 8 },
  Edge: { roundTripMs: 30, lossPercent: 10, fadeMs: 12 },
  Far: { roundTripMs: 160, lossPercent: 5, fadeMs: 8 },
};

/** As `otherHost`. `tune` replaces the link's settings, which hold in both directions. */
export async function radioHost(settings = {}) {
  const program = await compiled("tests/fixtures/radio.c", "-lm");
  let radio;
  const addLink = async (link, pid) => {
    radio = start([program, link, `${link}far`], { stdin: "pipe" });
    await printed(radio, "ok");
    await shell(`ip link set ${link}far netns ${pid} name eth0`);
  };
  const host = await otherHost({ addLink });
  const tune = ({ roundTripMs = 0, lossPercent = 0, fadeMs = 0, kilobits = 0, queueMs = 300 }) => {
    radio.stdout = "";
    radio.child.stdin.write(`${roundTripMs / 2} ${lossPercent / 100} ${fadeMs} ${kilobits} ${queueMs}\n`);
    radio.child.stdin.flush();
    return printed(radio, "ok");
  };
  await tune(settings);
  return { ...host, tune };
}
