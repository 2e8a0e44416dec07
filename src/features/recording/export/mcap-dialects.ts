/** How an MCAP's messages are spelt. ROS 2 takes a file only if all of it is CDR, and Foxglove plots only what has fields. */
import { CdrWriter } from "@foxglove/cdr";
import { CompressedVideo } from "@foxglove/schemas/jsonschema";
import type { Picture } from "./mcap-video";

export interface Schema {
  name: string;
  encoding: string;
  text: string;
}

export interface Dialect {
  profile: string;
  encoding: string;
  videoSchema: Schema;
  /** From a topic's first message. */
  dataSchema(name: string, data: unknown): Schema;
  topicOf(name: string): string;
  video(stream: string, picture: Picture): Uint8Array;
  data(data: unknown): Uint8Array;
}

/** To the microsecond, which is all that a double has left. */
export const nanosecondsOf = (time: number): bigint => 1000n * BigInt(Math.max(0, Math.round(1000 * time)));

function stampOf(time: number): { sec: number; nsec: number } {
  const nanoseconds = nanosecondsOf(time);
  return { sec: Number(nanoseconds / 1_000_000_000n), nsec: Number(nanoseconds % 1_000_000_000n) };
}

function shapeOf(value: unknown): object {
  if (Array.isArray(value)) return { type: "array", items: shapeOf(value[0]) };
  if (value === null || value === undefined) return { type: "number" };
  if (typeof value !== "object") return { type: typeof value };
  const fields = Object.entries(value).map(([name, field]) => [name, shapeOf(field)]);
  return { type: "object", properties: Object.fromEntries(fields) };
}

/** Foxglove takes only an object as a message. */
function objectText(data: unknown): string {
  const text = JSON.stringify(data);
  return text.startsWith("{") ? text : `{"data":${text}}`;
}

const FOXGLOVE: Dialect = {
  profile: "",
  encoding: "json",
  videoSchema: { name: CompressedVideo.title, encoding: "jsonschema", text: JSON.stringify(CompressedVideo) },
  dataSchema: (name, data) => ({
    name,
    encoding: "jsonschema",
    text: JSON.stringify(shapeOf(JSON.parse(objectText(data)))),
  }),
  topicOf: (name) => name,
  video: (frame_id, { time, format, bytes }) =>
    Buffer.from(JSON.stringify({ timestamp: stampOf(time), frame_id, data: bytes.toBase64(), format })),
  data: (data) => Buffer.from(objectText(data)),
};

const ROS_VIDEO = `builtin_interfaces/Time timestamp
string frame_id
uint8[] data
string format
${"=".repeat(80)}
MSG: builtin_interfaces/Time
int32 sec
uint32 nanosec
`;

/** The writer's own strings count characters where CDR counts bytes. */
const withText = (writer: CdrWriter, text: string): CdrWriter => writer.uint8Array(Buffer.from(`${text}\0`), true);

const ROS2: Dialect = {
  profile: "ros2",
  encoding: "cdr",
  videoSchema: { name: "foxglove_msgs/msg/CompressedVideo", encoding: "ros2msg", text: ROS_VIDEO },
  dataSchema: () => ({ name: "std_msgs/msg/String", encoding: "ros2msg", text: "string data\n" }),
  topicOf(name) {
    const parts = name.split("/").filter(Boolean);
    const plain = (part: string): string =>
      part.replace(/[\W_]+/g, "_").replace(/_$|^(?=\d)/g, (end) => (end ? "" : "_"));
    return `/${parts.map((part) => plain(part) || "topic").join("/") || "topic"}`;
  },
  video(stream, { time, format, bytes }) {
    const { sec, nsec } = stampOf(time);
    const writer = new CdrWriter({ size: bytes.length + 256 }).int32(sec).uint32(nsec);
    return withText(withText(writer, stream).uint8Array(bytes, true), format).data;
  },
  data: (data) => withText(new CdrWriter(), JSON.stringify(data)).data,
};

export const DIALECTS = { foxglove: FOXGLOVE, ros2: ROS2 };
export type DialectName = keyof typeof DIALECTS;
