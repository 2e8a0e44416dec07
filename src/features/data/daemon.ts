import type { UdpAddress } from "../../core/config/udp-address";
import type { DaemonPart } from "../../core/daemon-part";
import type { Services } from "../../core/services";
import { Bus } from "./bus";
import { Control } from "./control";
import { Drops } from "./drops";
import { KlvTracks } from "./klv";
import { Links } from "./links";
import { Dropped, positionIn, readMessage } from "./parse";
import { POSITION, Poses } from "./poses";
import { CommandPort, Inlet } from "./programs";
import { dataApi } from "./routes";
import { STATUS } from "./schemas";

export interface Data {
  /** While it is off, nothing is published and no link is admitted. Poses are kept in any case, for photos. */
  readonly isOn: boolean;
  readonly bus: Bus;
  readonly links: Links;
  readonly poses: Poses;
  /** For another feature's messages. `bootTime` is when its data held. */
  publish(topic: string, data: unknown, bootTime: number): void;
}

declare module "../../core/services" {
  interface Offered {
    data?: Data;
  }
}

/** A port whose address has stayed as it was is not disturbed. */
function kept<Port extends Inlet | CommandPort>(
  port: Port | undefined,
  address: UdpAddress | undefined,
  open: (address: UdpAddress) => Port,
): Port | undefined {
  if (Bun.deepEquals(port?.address, address)) return port;
  port?.close();
  return address && open(address);
}

export function start(services: Services): DaemonPart {
  const { clock, config, streams, warnings } = services;
  let inlet: Inlet | undefined;
  let commands: CommandPort | undefined;
  const drops = new Drops(clock, warnings);
  const bus = new Bus(clock, drops);
  const poses = new Poses(clock);
  const control = new Control(bus, clock, (message) => commands?.send(message.lineBy(clock.dateOffset())));
  const links = new Links(services, bus, control, drops);
  const klv = new KlvTracks(services, bus, drops);
  streams.changed.on(() => klv.follow());

  const receive = (text: string): void => {
    const message = readMessage(text, clock.wallTime());
    if (message instanceof Dropped) {
      drops.report(message);
      return;
    }
    const { topic, json, time } = message;
    const bootTime = time === undefined ? clock.bootTime() : time - clock.dateOffset();
    if (topic === POSITION) poses.notePosition(bootTime, positionIn(json) ?? null);
    bus.publish(message, "program");
  };
  services.offered.data = {
    get isOn() {
      return config().data.isOn;
    },
    bus,
    links,
    poses,
    publish(topic, data, bootTime) {
      const time = Math.round(bootTime + clock.dateOffset());
      if (this.isOn) bus.publish({ topic, json: JSON.stringify(data), time }, "daemon");
    },
  };

  return {
    routes: (routes) => dataApi(routes, services, links),
    schemas: { status: STATUS },
    followConfig() {
      const { isOn, listen, send_to } = config().data;
      // The program at the old address must not go on with the last command.
      if (!Bun.deepEquals(commands?.address, send_to)) control.lose();
      inlet = kept(inlet, listen, (address) => new Inlet(address, services, drops, receive));
      commands = kept(commands, send_to, (address) => new CommandPort(address, services, drops));
      links.followConfig();
      klv.follow();
      if (!isOn) bus.clear();
    },
    status(audience) {
      const { isOn, send_to } = config().data;
      if (!isOn) return { data: null };
      const topics = bus.latest.flatMap(({ key }) => (links.maySee(audience === "operator", key) ? key : [])).sort();
      const facts = { takes_commands: send_to !== undefined, controlled: control.isHeld };
      return { data: { topics, ...facts, messages: bus.total, dropped: { ...drops.counts } } };
    },
    metrics() {
      const { isOn } = config().data;
      const dropped = isOn ? Object.entries(drops.counts) : [];
      return [
        ["data_messages_total", "Messages and commands that were accepted.", isOn ? [[{}, bus.total]] : []],
        [
          "data_dropped_total",
          "Messages and commands that were dropped.",
          dropped.map(([reason, count]) => [{ reason }, count]),
        ],
        ["data_controlled", "1 while an operator holds control.", isOn ? [[{}, Number(control.isHeld)]] : []],
      ];
    },
    stop() {
      links.closeAll("the daemon is stopping");
      for (const port of [inlet, commands]) port?.close();
      drops.close();
    },
  };
}
