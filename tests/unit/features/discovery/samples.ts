import { message } from "../../../../src/features/discovery/dns";
import { recordsOf } from "../../../../src/features/discovery/records";
import { offersOf } from "../../../../src/features/discovery/service";

export const HTTP = ["_http", "_tcp", "local"];

export function deviceRecords({ name = "Rig v1.2", apiPort = 9918, address = "10.0.0.1" } = {}) {
  return recordsOf(name, offersOf({ apiPort, rtspPort: 8554, streams: ["left", "right"] }), [address]);
}

export const response = (answers) => message({ response: true, answers });
export const browseQuery = (more = {}) => message({ questions: [{ name: HTTP, type: "PTR" }], ...more });

/** A query whose one name is a pointer to itself. */
export const LOOPING_NAME = Buffer.from("000000000001000000000000c00c000c0001", "hex");
