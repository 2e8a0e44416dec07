import { expect, test } from "bun:test";
import { DeviceList } from "../../../../src/features/discovery/devices";
import { goodbyesTo, recordsOf } from "../../../../src/features/discovery/records";
import { deviceRecords, HTTP, response } from "./samples";

function listOf(...heard) {
  const list = new DeviceList();
  for (const records of heard) list.add(response(records));
  return list;
}

test("a device heard on two links is listed once, with the address that we can reach first", () => {
  const list = listOf(deviceRecords({ address: "192.168.5.5" }), deviceRecords());
  expect(list.devices((address) => address.startsWith("10."))).toMatchObject([
    {
      name: "Rig v1.2",
      addresses: ["10.0.0.1", "192.168.5.5"],
      port: 9918,
      rtsp_port: 8554,
      streams: ["left", "right"],
    },
  ]);
});

test("other web servers are left out, and the original daemon, which has no TXT record, is not", () => {
  const plain = (name) => recordsOf(name, [{ type: "_http._tcp", port: 80, txt: [""] }], ["10.0.0.9"]);
  const devices = listOf(plain("Printer"), plain("Ros3D Streaming")).devices(() => true);
  expect(devices).toMatchObject([{ name: "Ros3D Streaming", id: null, streams: [] }]);
});

test("a goodbye removes the device", () => {
  expect(listOf(deviceRecords(), goodbyesTo(deviceRecords())).devices(() => true)).toEqual([]);
});

test("what a responder left out is asked for", () => {
  const questions = listOf(deviceRecords().filter(({ type }) => type === "PTR")).questions();
  expect(questions).toContainEqual({ name: ["Rig v1.2", ...HTTP], type: "SRV" });
});
