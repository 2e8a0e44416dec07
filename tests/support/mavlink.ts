/** A ground station and an autopilot, on node-mavlink's codec and none of ours. */
import { common, MavLinkPacketParser, MavLinkPacketSplitter, MavLinkProtocolV2, minimal } from "node-mavlink";
import { afterTest } from "./cleanup";
import { until } from "./processes";

export const { MavCmd: CMD, MavResult: RESULT, ParamAck, MavParamExtType: TYPE } = common;
const CLASSES = { ...minimal.REGISTRY, ...common.REGISTRY };

export const classOf = (name) => Object.values(CLASSES).find(({ MSG_NAME }) => MSG_NAME === name);
export const message = (name, fields) => Object.assign(new (classOf(name))(), fields);

/** Returns the function that takes bytes. `deliver` gets each message with a right checksum. */
export function reader(deliver) {
  const splitter = new MavLinkPacketSplitter();
  splitter.pipe(new MavLinkPacketParser()).on("data", ({ header, protocol, payload }) => {
    const type = CLASSES[header.msgid];
    const whole = Buffer.concat([payload], 255);
    const fields = { ...protocol.data(whole, type) };
    // It reads a parameter's value as text, up to the first zero.
    const value = type.FIELDS.find(({ name }) => name === "paramValue");
    if (value) fields.bytes = whole.subarray(value.offset, value.offset + value.length);
    deliver({ ...fields, kind: type.MSG_NAME, system: header.sysid, component: header.compid, sequence: header.seq });
  });
  return (bytes) => splitter.write(bytes);
}

export const textOf = (bytes) => Buffer.from(bytes).toString().replace(/\0.*/s, "");

/** With `to` it sends to that `{hostname, port}`, and with none to whoever last sent to it. */
export async function groundStation({ to, hostname = "127.0.0.1" } = {}) {
  const heard = [];
  const read = reader((each) => heard.push(each));
  let sequence = 0;
  let peer = to;
  const socket = await Bun.udpSocket({
    hostname,
    socket: {
      data(_, bytes, port, address) {
        peer = to ?? { hostname: address, port };
        read(bytes);
      },
      error: () => undefined,
    },
  });
  afterTest(() => socket.close());
  const knowsPeer = () => until(() => peer, "the camera's first message", 30_000);

  const station = {
    heard,
    address: `${hostname}:${socket.port}`,
    vehicle: 1,
    all: (kind, from = 0) => heard.slice(from).filter((each) => each.kind === kind),
    texts: () =>
      station
        .all("STATUSTEXT")
        .map(({ text }) => text)
        .join(""),
    next: (kind, from = heard.length, fits = (_) => true) =>
      until(
        () => station.all(kind, from).find(fits),
        () => `${kind}, among ${heard.slice(from).map((each) => each.kind)}; ${station.texts()}`,
        30_000,
      ),
    sendBytes: (bytes) => socket.send(bytes, peer.port, peer.hostname),
    /** Returns the frame. */
    send(name, fields, [system, component] = [255, 190]) {
      const frame = new MavLinkProtocolV2(system, component).serialize(message(name, fields), sequence++ % 256);
      station.sendBytes(frame);
      return frame;
    },
    beat: () => station.send("HEARTBEAT", { type: 6, autopilot: 8 }),
    beatAsAutopilot: (system) => station.send("HEARTBEAT", { type: 2, autopilot: 12 }, [system, 1]),
    post(command, params = [], { camera = 100, system = station.vehicle, confirmation = 0, from } = {}) {
      const numbered = Object.fromEntries(params.map((value, index) => [`_param${index + 1}`, value]));
      return station.send(
        "COMMAND_LONG",
        {
          command,
          targetSystem: system,
          targetComponent: camera,
          confirmation,
          ...numbered,
        },
        from,
      );
    },
    ackOf: (command, from, camera = 100) =>
      station.next(
        "COMMAND_ACK",
        from,
        (ack) => ack.command === command && ack.component === camera && ack.result !== RESULT.IN_PROGRESS,
      ),
    /** Resolves with the final result. */
    async command(command, params = [], options = {}) {
      await knowsPeer();
      const from = heard.length;
      station.post(command, params, options);
      return (await station.ackOf(command, from, options.camera || 100)).result;
    },
    /** The first message of that kind after an ACK that accepts. With no `command`, it asks by REQUEST_MESSAGE. */
    async request(kind, { command = CMD.REQUEST_MESSAGE, params = [], camera = 100 } = {}) {
      await knowsPeer();
      const from = heard.length;
      station.post(command, command === CMD.REQUEST_MESSAGE ? [classOf(kind).MSG_ID, ...params] : params, { camera });
      const ack = await station.ackOf(command, from, camera);
      if (ack.result !== RESULT.ACCEPTED) throw new Error(`${kind} got the result ${ack.result}`);
      return station.next(kind, heard.indexOf(ack), ({ component }) => component === camera);
    },
    sendToCamera: (name, fields) =>
      station.send(name, { targetSystem: station.vehicle, targetComponent: 100, ...fields }),
    /** `value` is a typed array of one number, or text. */
    set(paramId, paramType, value) {
      const from = heard.length;
      const paramValue = Buffer.from(value.buffer ?? value).toString("latin1");
      station.sendToCamera("PARAM_EXT_SET", { paramId, paramType, paramValue });
      return station.next("PARAM_EXT_ACK", from, ({ paramResult }) => paramResult !== ParamAck.IN_PROGRESS);
    },
  };
  return station;
}
