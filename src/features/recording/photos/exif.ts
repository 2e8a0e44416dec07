/** Gives a JPEG its time and position as EXIF 2.31, and the attitude as XMP, where mapping programs look for them. */
import { u16, u32 } from "../../../media/codecs/mp4-box";
import type { Attitude, Pose, Position } from "../../data/public";
import type { Size } from "../footage/pictures";
import { isoTime } from "../storage/file-names";

const TYPES = { byte: 1, ascii: 2, short: 3, long: 4, rational: 5, undefined: 7 };
const [APP0, APP1] = [0xffe0, 0xffe1];
const FRAME_HEADERS = [0xffc0, 0xffc1, 0xffc2];
/** Big-endian, with the first directory right behind it. */
const TIFF_HEADER = Buffer.from("4d4d002a00000008", "hex");
const ENTRY_BYTES = 12;

type Entry = [tag: number, type: number, count: number, value: Buffer];

const bytes = (tag: number, ...values: number[]): Entry => [tag, TYPES.byte, values.length, Buffer.from(values)];
const ascii = (tag: number, text: string): Entry => [tag, TYPES.ascii, text.length + 1, Buffer.from(`${text}\0`)];
const short = (tag: number, value: number): Entry => [tag, TYPES.short, 1, u16(value)];
const long = (tag: number, value: number): Entry => [tag, TYPES.long, 1, u32(value)];

function rationals(tag: number, ...values: [numerator: number, denominator: number][]): Entry {
  return [tag, TYPES.rational, values.length, Buffer.concat(values.flat().map((each) => u32(Math.round(each))))];
}

/** In degrees, minutes and seconds, to a tenth of a millimetre. */
function angle(tag: number, degrees: number): Entry {
  const micro = Math.round(Math.abs(degrees) * 3600e6);
  return rationals(tag, [Math.floor(micro / 3600e6), 1], [Math.floor(micro / 60e6) % 60, 1], [micro % 60e6, 1e6]);
}

/** For the offset `at`. Values of over four bytes follow the entries, each at an even offset. */
function directory(entries: Entry[], at: number): Buffer {
  const values: Buffer[] = [];
  let next = at + 2 + ENTRY_BYTES * entries.length + 4;
  const rows = entries.flatMap(([tag, type, count, value]) => {
    const head = [u16(tag), u16(type), u32(count)];
    if (value.length <= 4) return [...head, Buffer.concat([value], 4)];
    const padded = Buffer.concat([value], value.length + (value.length % 2));
    values.push(padded);
    next += padded.length;
    return [...head, u32(next - padded.length)];
  });
  return Buffer.concat([u16(entries.length), ...rows, u32(0), ...values]);
}

export const headingOf = ({ yaw }: Attitude): number => (((Math.round(100 * yaw) % 36_000) + 36_000) % 36_000) / 100;

function gpsEntries({ latitude, longitude, altitude }: Position, { time, attitude }: Pose): Entry[] {
  const date = new Date(Math.round(time));
  const seconds = 1000 * date.getUTCSeconds() + date.getUTCMilliseconds();
  return [
    bytes(0x00, 2, 3, 0, 0),
    ascii(0x01, latitude < 0 ? "S" : "N"),
    angle(0x02, latitude),
    ascii(0x03, longitude < 0 ? "W" : "E"),
    angle(0x04, longitude),
    ...(altitude === undefined
      ? []
      : [bytes(0x05, Number(altitude < 0)), rationals(0x06, [1000 * Math.abs(altitude), 1000])]),
    rationals(0x07, [date.getUTCHours(), 1], [date.getUTCMinutes(), 1], [seconds, 1000]),
    ...(attitude ? [ascii(0x10, "T"), rationals(0x11, [100 * headingOf(attitude), 100])] : []),
    ascii(0x12, "WGS-84"),
    ascii(0x1d, isoTime(time).slice(0, 10).replaceAll("-", ":")),
  ];
}

function exifOf(pose: Pose, { width, height }: Size): Buffer {
  const [day = "", clock = "", fraction = ""] = isoTime(pose.time).split(/[T.Z]/);
  const taken: Entry[] = [
    [0x9000, TYPES.undefined, 4, Buffer.from("0231")],
    ascii(0x9003, `${day.replaceAll("-", ":")} ${clock}`),
    ascii(0x9011, "+00:00"),
    [0x9101, TYPES.undefined, 4, Buffer.from([1, 2, 3, 0])],
    ascii(0x9291, fraction),
    [0xa000, TYPES.undefined, 4, Buffer.from("0100")],
    short(0xa001, 1),
    long(0xa002, width),
    long(0xa003, height),
  ];
  // These, and the components, Flashpix version, colour space and size above, are what the standard demands of any JPEG.
  const first = [rationals(0x11a, [72, 1]), rationals(0x11b, [72, 1]), short(0x128, 2), short(0x213, 1)];
  const below = new Map([[0x8769, taken]]);
  if (pose.position) below.set(0x8825, gpsEntries(pose.position, pose));
  const pointers = Array.from(below.keys(), (tag) => long(tag, 0));
  let at = TIFF_HEADER.length + directory([...first, ...pointers], 0).length;
  const directories = Array.from(below, ([tag, entries], index) => {
    const own = directory(entries, at);
    pointers[index] = long(tag, at);
    at += own.length;
    return own;
  });
  const main = directory([...first, ...pointers], TIFF_HEADER.length);
  return Buffer.concat([Buffer.from("Exif\0\0"), TIFF_HEADER, main, ...directories]);
}

function sizeOf(jpeg: Buffer): Size {
  let at = 2;
  while (!FRAME_HEADERS.includes(jpeg.readUInt16BE(at))) at += 2 + jpeg.readUInt16BE(at + 2);
  return { height: jpeg.readUInt16BE(at + 5), width: jpeg.readUInt16BE(at + 7) };
}

/** In Pix4D's namespace, which OpenDroneMap and Metashape read too. */
function xmpOf(attitude: Attitude): Buffer {
  const angles = { Roll: attitude.roll, Pitch: attitude.pitch, Yaw: headingOf(attitude) };
  const attributes = Object.entries(angles).map(([name, degrees]) => `Camera:${name}="${degrees.toFixed(2)}"`);
  return Buffer.from(
    'http://ns.adobe.com/xap/1.0/\0<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>' +
      '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">' +
      `<rdf:Description rdf:about="" xmlns:Camera="http://pix4d.com/camera/1.0/" ${attributes.join(" ")}/>` +
      '</rdf:RDF></x:xmpmeta><?xpacket end="w"?>',
  );
}

/** For a JPEG of our own encoder, which has neither. JFIF's segment has to stay the first. */
export function tagged({ buffer, byteOffset, length }: Uint8Array, pose: Pose): Buffer {
  const jpeg = Buffer.from(buffer, byteOffset, length);
  const at = jpeg.readUInt16BE(2) === APP0 ? 4 + jpeg.readUInt16BE(4) : 2;
  const bodies = [exifOf(pose, sizeOf(jpeg)), ...(pose.attitude ? [xmpOf(pose.attitude)] : [])];
  const segments = bodies.flatMap((body) => [u16(APP1), u16(body.length + 2), body]);
  return Buffer.concat([jpeg.subarray(0, at), ...segments, jpeg.subarray(at)]);
}
