/** Data beside video, on the Mobile link: whether it is in step, how soon a command arrives, and what much of it costs. */
import { openPage, startBrowser } from "../tests/support/browser";
import { X264 } from "../tests/support/daemon";
import { countingCamera, deviceProgram, listensForData, recordedMessages, shownCounters } from "../tests/support/data";
import { NOISE } from "../tests/support/players";
import { until } from "../tests/support/processes";
import { LINKS, radioHost } from "../tests/support/radio";
import { receiver } from "../tests/support/receiver";
import { startRecorder } from "../tests/support/recording";
import { chromiumPathOn } from "../tests/support/whep-viewer";
import { figure, median, quantile, table, target, trial } from "./report";

const WINDOW_MS = 60_000;
const WARM_UP_MS = 6000;
const LINK_KILOBITS = 3750;
const MESSAGES_A_SECOND = 1000;
const TOKEN = "bench-operator";
const BUSY_CAMERA = `${NOISE} ! ${X264} bitrate=3000 vbv-buf-capacity=300 key-int-max=60 ! rtph264pay`;

const imuOf = (count) => ({ count, acceleration: [0.0123, -0.0456, 9.8067], turn: [0.001, 0.002, -0.003] });

/** The fades begin once it plays, as in the radio's section. */
async function behindMobile(program, stream, sections, link) {
  const api = { admin_token: TOKEN };
  const daemon = await startRecorder({ "stream.left": stream, api, data: program.section, ...sections });
  const host = await radioHost({ roundTripMs: link.roundTripMs });
  const browser = await startBrowser({ executablePath: chromiumPathOn(host) });
  const page = await openPage(browser, `http://${host.gateway}:${daemon.port}/?token=${TOKEN}`);
  await page.locator(".badge.live").waitFor();
  await host.tune(link);
  await Bun.sleep(WARM_UP_MS);
  return { daemon, page };
}

function agreement(sections, others) {
  return trial(async () => {
    const program = await deviceProgram();
    const { page } = await behindMobile(program, await countingCamera(program), sections, LINKS.Mobile);
    if (others) program.count("imu", others, imuOf);
    const shown = await shownCounters(page, (30 * WINDOW_MS) / 1000);
    return (100 * shown.filter(({ drawn, counter }) => drawn === counter).length) / shown.length;
  });
}

/** The page and the program read one machine's clock. */
async function commands() {
  const program = await deviceProgram();
  const link = { ...LINKS.Mobile, kilobits: LINK_KILOBITS };
  const { daemon, page } = await behindMobile(program, { pipeline: BUSY_CAMERA }, {}, link);
  const sent = await page.evaluate(async (durationMs) => {
    const player = document.querySelector("ros3d-player");
    let count = 0;
    const timer = setInterval(() => {
      player.send("drive", performance.timeOrigin + performance.now());
      count++;
    }, 33);
    await new Promise((resolve) => setTimeout(resolve, durationMs));
    clearInterval(timer);
    return count;
  }, WINDOW_MS);
  const losses = program.of("control").filter((state) => state === "lost").length;
  const share = (100 * (await daemon.stream()).bitrate) / 1000 / LINK_KILOBITS;
  await until(() => program.heard.at(-1).data === "lost", "lost");
  const delivered = program.heard.filter(({ topic }) => topic === "drive");
  const delays = delivered.map(({ data, at }) => at - data);
  return {
    delays,
    delivered: (100 * delays.length) / sent,
    losses,
    share,
    lostMs: program.heard.at(-1).at - delivered.at(-1).at,
  };
}

async function flood() {
  const program = await deviceProgram();
  const daemon = await startRecorder({ main: { pipeline: BUSY_CAMERA }, data: program.section });
  await listensForData(daemon);
  const viewers = await Promise.all(Array.from({ length: 10 }, () => receiver()));
  for (const viewer of viewers) await daemon.join(viewer.port);
  const { id } = await daemon.record();
  const counter = program.count("imu", MESSAGES_A_SECOND, imuOf);
  await Bun.sleep(WINDOW_MS / 2);
  counter.stop();
  const recorded = new Set(recordedMessages(daemon, await daemon.stopRecording(id)).map(({ data }) => data.count));
  const lostBy = ({ packets }) =>
    packets.slice(1).reduce((sum, { sequence }, index) => sum + ((sequence - packets[index].sequence - 1) & 0xffff), 0);
  const skipped = (await daemon.sessions()).reduce((sum, { dropped_frames }) => sum + dropped_frames, 0);
  return {
    sent: counter.sent,
    recorded: recorded.size,
    lost: skipped + viewers.reduce((sum, each) => sum + lostBy(each), 0),
  };
}

export async function data() {
  const rows = [];
  for (const [name, sections, others] of [
    ["WebRTC", {}, 0],
    ["WebRTC, beside 1,000 other messages a second", {}, MESSAGES_A_SECOND],
    ["MP4", { webrtc: { enabled: false } }, 0],
  ]) {
    const percent = await agreement(sections, others);
    rows.push([name, `${percent.toFixed(1)}%`]);
    target(`Frames with their own counter: ${name}`, percent, { least: 99 }, "%");
  }
  table(["On Mobile", "Frames with their own counter"], rows);

  const { delays, delivered, losses, share, lostMs } = await trial(commands);
  const bound = LINKS.Mobile.roundTripMs / 2 + 10;
  const times = [median(delays), quantile(delays, 0.99), lostMs].map((ms) => figure(ms, " ms"));
  table(
    ["Video's share of the link", "Commands delivered", "Median", "p99", "Until lost", "Lost by mistake"],
    [[figure(share, "%"), figure(delivered, "%"), ...times, losses]],
  );
  target("A command at p99, against half a round trip and 10 ms", quantile(delays, 0.99) / bound, { most: 1 });

  const { sent, recorded, lost } = await trial(flood);
  table(["Messages sent", "Recorded", "Packets that ten viewers lost"], [[sent, recorded, lost]]);
  target("Messages recorded at 1,000 a second", (100 * recorded) / sent, { least: 100 }, "%");
  target("Packets lost beside them", lost, { most: 0 }, "");
}
