/** The child that holds the WebRTC addon, so that a crash in that ends no other viewer. It decides nothing. */
import { messageOf } from "../../../platform/base/errors";
import { LATE_MS, sendingLoad } from "../../../platform/base/load";
import { adopt, close } from "../../../platform/libc/descriptors";
import { dieWithParent, exitAtOnce, ignoreStopSignals, nameProcess } from "../../../platform/libc/process";
import { reservePort } from "../../../platform/libc/udp";
import { explainOldLibraries } from "../../../platform/libc/version";
import { Deframer, jsonFrame } from "../../../platform/process/framing";
import { Pipe } from "../../../platform/process/pipe";
import { type Addon, loadAddon } from "./addon";
import { gatherCandidates } from "./candidates";
import { MAX_CHANNEL_BYTES } from "./channel";
import { Connection } from "./connection";
import {
  decodeWebRtc,
  packetsFrame,
  WEBRTC_FD,
  type WebRtcCommand,
  type WebRtcReport,
  type WebRtcSettings,
} from "./messages";
import { SharedPort } from "./shared-port";

const LOOPBACK = "127.0.0.1";
/** For the last goodbyes to leave. */
const EXIT_DELAY_MS = 200;
const MIN_REST_MS = 2;

interface Server {
  addon: Addon;
  port: SharedPort;
  settings: WebRtcSettings;
  /** Referenced so that it stays open. */
  listener: unknown;
}

/** Rejects with what to tell the daemon. */
async function listen(settings: WebRtcSettings): Promise<Server> {
  let message =
    "WebRTC cannot be loaded. It is unpacked into the temporary folder, which must be writable and not noexec: " +
    "point TMPDIR at such a folder and restart the daemon";
  try {
    const addon = loadAddon();
    addon.setSctpSettings({ sendBufferSize: MAX_CHANNEL_BYTES });
    message = `WebRTC cannot open a UDP port on ${LOOPBACK}, which it needs`;
    const inner = reservePort(LOOPBACK);
    close(inner.descriptor);
    // This keeps the addon's port open between viewers. To close it, libjuice wakes its thread with a datagram to
    // itself, and waits for that under a lock: for up to a minute, where a firewall drops it.
    const listener = new addon.IceUdpMuxListener(inner.port, LOOPBACK);
    message = `WebRTC cannot open UDP port ${settings.port}; if another program has it, change [webrtc] port`;
    const port = await SharedPort.open(settings.port, settings.bind, { address: LOOPBACK, port: inner.port });
    return { addon, port, settings, listener };
  } catch (error) {
    message = explainOldLibraries(messageOf(error)) ?? message;
    throw { type: "unusable", message, detail: messageOf(error) } satisfies WebRtcReport;
  }
}

export async function run([parent]: string[]): Promise<never> {
  dieWithParent(Number(parent));
  nameProcess("ros3d-webrtc");
  // At a shutdown, the daemon has it say goodbye to the viewers first.
  ignoreStopSignals();
  adopt(WEBRTC_FD);
  const connections = new Map<number, Connection>();
  const deframer = new Deframer();
  const report = (message: WebRtcReport): void => void pipe.write(jsonFrame(message));
  let starting: Promise<Server | undefined> = Promise.resolve(undefined);

  const open = ({ addon, port, settings }: Server, { peer, offer, slots }: WebRtcCommand & { type: "open" }): void => {
    const connection = new Connection(addon, port, {
      tell(event) {
        // A viewer may send faster than the daemon reads.
        if (!("text" in event && pipe.isFull)) report({ ...event, peer });
      },
      rtcp: (slot, data) => {
        if (!pipe.isFull) pipe.write(packetsFrame({ peer, slot, data, sizes: [data.length] }));
      },
    });
    connections.set(peer, connection);
    void connection.answer(offer, slots, gatherCandidates(settings, port));
  };
  const handleCommand = (command: WebRtcCommand): void => {
    if (command.type === "packets") connections.get(command.peer)?.send(command);
    else if (command.type === "delay") connections.get(command.peer)?.setDelay(command.slot, command.range);
    else if (command.type === "message") connections.get(command.peer)?.channel.send(command.text);
    else if (command.type === "close-channel") connections.get(command.peer)?.channel.close();
    else if (command.type === "listen") starting = listen(command).catch((failure) => void report(failure));
    else if (command.type === "open") void starting.then((server) => server && open(server, command));
    else {
      void starting.then(() => {
        connections.get(command.peer)?.close();
        connections.delete(command.peer);
      });
    }
  };
  /** Since its last rest. What comes meanwhile waits in the pipe. */
  const work = { began: 0, ended: 0 };
  const pipe = new Pipe(WEBRTC_FD, {
    data(chunk) {
      // Before the first viewer it loads the addon, which is slow on a cold disk and says nothing of what a viewer costs.
      const isSending = connections.size > 0;
      const began = performance.now();
      if (began - work.ended > MIN_REST_MS) work.began = began;
      if (isSending) sendingLoad.begin();
      for (const body of deframer.push(chunk, { borrows: true })) handleCommand(decodeWebRtc(body));
      if (isSending) sendingLoad.end(chunk.length, began - work.began > LATE_MS);
      work.ended = performance.now();
    },
  });
  sendingLoad.sampled.on((load) => report({ type: "load", load }));
  await pipe.closed;
  await Bun.sleep(EXIT_DELAY_MS);
  exitAtOnce(0);
}
