/** A push whose uplink falls to a quarter of its bitrate, and recovers. */
import { KILOBITS, pushOverRadio, UPLINK } from "../tests/support/uplink";
import { hasMediaMtx } from "./peers";
import { figure, quantile, table, target, trial } from "./report";

const PROTOCOLS = ["rtsp", "srt", "rtmp"];
const GRACE_MS = 5000;
const WINDOW_MS = 60_000;
const IN_TIME_MS = 1500;
const RATE_WINDOW_MS = 2000;
const MAX_RECOVERY_MS = 60_000;
const WAYS = {
  adaptive_bitrate: { adaptive_bitrate: `200-${KILOBITS}` },
  // That size has this bitrate.
  "#auto": { ending: "#auto", scaling: "videoscale method=0 ! video/x-raw,width=1280,height=720 !" },
  neither: {},
};

async function fallAndRecover(protocol, way) {
  const rig = await pushOverRadio(protocol, way);
  await Bun.sleep(GRACE_MS);
  await rig.host.tune(UPLINK.narrow);
  await Bun.sleep(GRACE_MS);
  const [began, flaws] = [Date.now(), rig.flaws()];
  await Bun.sleep(WINDOW_MS + IN_TIME_MS);
  const frames = rig.framesSince(began).filter(({ capturedAt }) => capturedAt >= 0 && capturedAt < WINDOW_MS);
  const shareOf = ({ length }) => Math.min(100, (100 * length) / ((30 * WINDOW_MS) / 1000));
  const narrow = {
    arrived: shareOf(frames),
    inTime: shareOf(frames.filter(({ age }) => age <= IN_TIME_MS)),
    age: quantile(
      frames.map(({ age }) => age),
      0.95,
    ),
    flawed: rig.flaws() - flaws,
  };
  await rig.host.tune(UPLINK.wide);
  const recovered = performance.now();
  const waitedMs = () => performance.now() - recovered;
  while ((await rig.rateOver(RATE_WINDOW_MS)) < 0.8 * KILOBITS && waitedMs() < MAX_RECOVERY_MS);
  return { ...narrow, recoveryS: waitedMs() / 1000 };
}

export async function uplink() {
  if (!hasMediaMtx) return;
  const rows = [];
  for (const [name, way] of Object.entries(WAYS)) {
    // Three encoders of the larger size would not fit on two cores.
    const results = [];
    for (const together of way.scaling ? PROTOCOLS.map((protocol) => [protocol]) : [PROTOCOLS])
      results.push(...(await trial(() => Promise.all(together.map((protocol) => fallAndRecover(protocol, way))))));
    for (const [at, protocol] of PROTOCOLS.entries()) {
      const { arrived, inTime, age, flawed, recoveryS } = results[at];
      const label = `${protocol.toUpperCase()}, ${name}`;
      const recovery = name === "neither" ? undefined : recoveryS;
      rows.push([label, figure(arrived, "%"), figure(inTime, "%"), figure(age, " ms"), flawed, figure(recovery, " s")]);
      if (!recovery) continue;
      target(`Push by ${label}: frames within 1.5 s`, inTime, { least: 95 }, "%");
      target(`Push by ${label}: back to 80% of its rate`, recovery, { most: 30 }, " s");
    }
  }
  table(["Push on a falling uplink", "Frames", "Within 1.5 s", "Age", "Flawed", "Back to 80%"], rows);
}
