import { type Pointer, ptr, read } from "bun:ffi";
import { UserError } from "../base/errors";
import { LAYOUT } from "./abi";
import { borrowedString, cString, declare, OutPointer, pointerAt } from "./library";

const c = declare({
  gst_init_check: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
  g_error_free: { args: ["ptr"], returns: "void" },
  gst_object_unref: { args: ["ptr"], returns: "void" },
  gst_mini_object_unref: { args: ["ptr"], returns: "void" },
});

/** GStreamer may keep pointers into its arguments. */
const keptArguments: Buffer[] = [];

/** Loads GStreamer and hands it the `--gst-*` flags. */
export function initGStreamer(flags: string[]): void {
  const words = ["ros3d-stream", ...flags].map(cString);
  keptArguments.push(...words);
  const argv = BigUint64Array.from([...words.map((word) => BigInt(ptr(word))), 0n]);
  const argc = Int32Array.of(words.length);
  const error = new OutPointer();
  if (!c().gst_init_check(argc, BigUint64Array.of(BigInt(ptr(argv))), error.slot)) {
    throw new UserError(`GStreamer did not start: ${takenError(error)?.message}`);
  }
  if (argc[0] !== 1) {
    const unknown = borrowedString(Number(argv[1]) as Pointer);
    throw new UserError(`unknown flag ${unknown}; "gst-launch-1.0 --help-gst" lists GStreamer's`);
  }
}

/** Copies and frees the GError that a call left, if it left one. */
export function takenError(out: OutPointer): { code: number; message: string } | undefined {
  const error = out.value;
  if (!error) return undefined;
  const code = read.i32(error, LAYOUT.GError.code);
  const message = borrowedString(pointerAt(error, LAYOUT.GError.message));
  c().g_error_free(error);
  return { code, message };
}

/** The items of a GList, which stays its owner's. */
export function listItems(list: Pointer | null): Pointer[] {
  const items: Pointer[] = [];
  for (let node = list; node; node = pointerAt(node, LAYOUT.GList.next)) {
    items.push(pointerAt(node, LAYOUT.GList.data) as Pointer);
  }
  return items;
}

export function objectName(object: Pointer): string {
  return borrowedString(pointerAt(object, LAYOUT.GstObject.name));
}

export function unrefObject(object: Pointer): void {
  c().gst_object_unref(object);
}

/** For caps, buffers, samples, queries and messages. */
export function unrefMiniObject(object: Pointer): void {
  c().gst_mini_object_unref(object);
}
