import { spyOn } from "bun:test";
import { Camera } from "../../../../src/features/mavlink/camera";
import { decode, encode } from "../../../../src/features/mavlink/codec";
import { Requests } from "../../../../src/features/mavlink/requests";
import { Vehicle } from "../../../../src/features/mavlink/vehicle";
import { Videos } from "../../../../src/features/mavlink/videos";
import { rig } from "../../core/rig";

/** A camera on a fake clock and engine, with no socket and no disk. A photo takes `disk.delay`, or meets `disk.fault`. */
export async function flight(keys = "", origins = { http: "http://drone:9918", rtsp: "rtsp://drone:8554" }) {
  const daemon = rig(keys);
  const { clock } = daemon;
  const { recordings } = daemon.hub.offered;
  const disk = { delay: 10, fault: undefined, asked: [], albums: 0 };
  const shoot = async () => {
    disk.asked.push(clock.now());
    const { lat = 0, lon = 0, alt = 0 } = vehicle.position ?? {};
    const pose = {
      time: clock.wallTime(),
      position: { latitude: lat / 1e7, longitude: lon / 1e7, altitude: alt / 1000 },
    };
    await new Promise((resolve) => clock.after(disk.delay, resolve));
    if (disk.fault) throw disk.fault;
    return { manifest: { id: "1" }, files: [{ name: "photo.jpg" }], poses: [pose] };
  };
  spyOn(recordings, "start").mockImplementation(shoot);
  spyOn(recordings, "newAlbum").mockImplementation(() => {
    disk.albums++;
    return { shoot, context: { store: recordings.storeOf("") } };
  });
  const sent = [];
  const send = (component, message) => sent.push(...decode(encode({ system: 1, component, sequence: 0 }, message)));
  const storage = {
    refresh: async () => undefined,
    information: async () => ({ name: "STORAGE_INFORMATION", fields: {} }),
  };
  const vehicle = new Vehicle(() => 1, clock);
  const camera = new Camera(daemon.stream, 100, {
    services: daemon.hub,
    isNative: true,
    vehicle,
    videos: new Videos(recordings),
    storage,
    broadcast: (component, message) => send(component, typeof message === "function" ? message(origins) : message),
  });
  const requests = new Requests(clock);
  let next = 0;
  const receive = (message, sequence = next++ % 256, [system, component] = [255, 190]) => {
    for (const frame of decode(encode({ system, component, sequence }, message))) {
      vehicle.handleFrame(frame);
      requests.handleFrame(frame, { origins: async () => origins, send }, 1, [camera]);
    }
  };
  const all = (name) => sent.filter((each) => each.name === name).map(({ fields }) => fields);
  return {
    ...daemon,
    camera,
    disk,
    sent,
    receive,
    all,
    results: () => all("COMMAND_ACK").map(({ result }) => result),
    async command(
      command,
      [param1, param2, param3, param4, param5] = [],
      { sequence, from, wait = 100, ...rest } = {},
    ) {
      const fields = {
        command,
        param1,
        param2,
        param3,
        param4,
        param5,
        targetSystem: 1,
        targetComponent: 100,
        ...rest,
      };
      receive({ name: "COMMAND_LONG", fields }, sequence, from);
      await clock.advance(wait);
    },
  };
}
