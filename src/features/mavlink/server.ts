/** The MAVLink camera protocol: the links, and a camera for each stream. */

import { addressText } from "../../core/config/udp-address";
import type { Services } from "../../core/services";
import { Alarm } from "../../platform/base/clock";
import { log, logBug } from "../../platform/base/log";
import { soleAddressOf } from "../../platform/libc/target";
import { Camera, type CameraContext, type Origins } from "./camera";
import type { Frame } from "./codec";
import { MAX_CAMERAS, mavlinkWarnings } from "./config";
import { type Peer, UdpLink } from "./link";
import { Requests } from "./requests";
import { Storage } from "./storage";
import { Telemetry } from "./telemetry";
import { Vehicle } from "./vehicle";
import { Videos } from "./videos";

/** MAV_COMP_ID_CAMERA */
const FIRST_COMPONENT = 100;
const HEARTBEAT_INTERVAL_MS = 1000;
const MODES = ["connect", "listen"] as const;

export class MavlinkServer {
  private links: UdpLink[] = [];
  private cameras: Camera[] = [];
  private warnings: string[] = [];
  private configWarnings: string[] = [];
  private readonly context: CameraContext;
  private readonly requests: Requests;
  private readonly telemetry: Telemetry;
  private readonly heartbeat: Alarm;
  private readonly rtspPort: number | undefined;

  /** It does nothing before `follow`. */
  constructor(private readonly services: Services) {
    const { clock, config, engine, ports, offered } = services;
    const isNative = engine.name === "native";
    this.rtspPort = isNative ? ports.open.get("rtsp") : undefined;
    this.requests = new Requests(clock);
    this.heartbeat = new Alarm(clock);
    this.context = {
      services,
      isNative,
      vehicle: new Vehicle(() => config().mavlink.system_id, clock),
      videos: new Videos(offered.recordings),
      storage: new Storage(config, clock),
      broadcast: (component, message) => this.broadcast(component, message),
    };
    this.telemetry = new Telemetry(this.context.vehicle, offered.data, clock);
  }

  /** Catches up with the config. A link or a camera that stays as it was is not disturbed. */
  follow(): void {
    this.followLinks();
    const streams = this.links.length > 0 ? this.services.streams.all.slice(0, MAX_CAMERAS) : [];
    for (const camera of this.cameras) if (!streams.includes(camera.stream)) camera.close();
    this.cameras = streams.map((stream, index) => {
      const kept = this.cameras.find((camera) => camera.stream === stream);
      if (kept) kept.component = FIRST_COMPONENT + index;
      return kept ?? new Camera(stream, FIRST_COMPONENT + index, this.context);
    });
    this.configWarnings = mavlinkWarnings(this.services.config(), this.rtspPort !== undefined);
    this.beat();
  }

  close(): void {
    this.heartbeat.clear();
    for (const each of [...this.cameras, ...this.links]) each.close();
    this.cameras = [];
    this.links = [];
  }

  private followLinks(): void {
    const { clock, config, engine } = this.services;
    const { mavlink } = config();
    const kept = this.links.filter(({ mode, address }) => Bun.deepEquals(address, mavlink[mode]));
    for (const link of this.links) if (!kept.includes(link)) link.close();
    this.links = MODES.flatMap((mode) => {
      const address = mavlink[mode];
      const link = kept.find((each) => each.mode === mode);
      if (link || !address) return link ?? [];
      log.info(`MAVLink: ${mode === "listen" ? "listening on" : "sending to"} UDP ${addressText(address)}`);
      return new UdpLink(mode, address, {
        clock,
        resolve: engine.resolve,
        receive: (...args) => this.receive(...args),
      });
    });
  }

  private beat(): void {
    this.heartbeat.set(this.links.length > 0 ? HEARTBEAT_INTERVAL_MS : Infinity, () => this.beat());
    for (const link of this.links) link.maintain().then(() => this.showWarnings(), logBug);
    for (const camera of this.cameras) camera.beat();
    this.showWarnings();
  }

  private showWarnings(): void {
    const current = [...this.configWarnings, ...this.links.flatMap(({ trouble }) => trouble ?? [])];
    for (const warning of this.warnings) if (!current.includes(warning)) this.services.warnings.set(warning, undefined);
    for (const warning of current.filter((each) => !this.warnings.includes(each))) {
      log.warning(warning);
      this.services.warnings.set(warning, warning);
    }
    this.warnings = current;
  }

  private receive(frame: Frame, peer: Peer): void {
    const { vehicle } = this.context;
    this.telemetry.handleFrame(frame);
    vehicle.handleFrame(frame);
    this.requests.handleFrame(
      frame,
      {
        origins: () => this.originsFor(peer),
        send: (component, message) => peer.send(vehicle.systemId, component, message),
      },
      vehicle.systemId,
      this.cameras,
    );
  }

  private broadcast(...[component, message]: Parameters<CameraContext["broadcast"]>): void {
    const { systemId } = this.context.vehicle;
    for (const peer of this.links.flatMap(({ peers }) => peers)) {
      if (typeof message !== "function") peer.send(systemId, component, message);
      else
        this.originsFor(peer)
          .then((origins) => peer.send(systemId, component, message(origins)))
          .catch(logBug);
    }
  }

  private async originsFor(peer: Peer): Promise<Origins> {
    const { mavlink, api } = this.services.config();
    const bound = soleAddressOf(api.bind);
    // A peer to which there is no route gets no message either.
    const host = mavlink.host ?? bound ?? (await peer.localAddress(this.services.clock.now())) ?? "localhost";
    return {
      http: `http://${addressText({ host, port: api.port })}`,
      rtsp: this.rtspPort === undefined ? undefined : `rtsp://${addressText({ host, port: this.rtspPort })}`,
    };
  }
}
