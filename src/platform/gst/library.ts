/** Loads GStreamer's libraries on first use, and moves strings across the boundary. */
import { CString, dlopen, type FFIFunction, type Library, type Pointer, read } from "bun:ffi";
import { MissingLibrary } from "../base/errors";

const GSTREAMER = "libgstreamer-1.0.so.0";

export const INSTALL_GSTREAMER =
  "GStreamer is not installed. On Debian, Ubuntu or Raspberry Pi OS: sudo apt install gstreamer1.0-tools " +
  "gstreamer1.0-plugins-base gstreamer1.0-plugins-good gstreamer1.0-plugins-bad gstreamer1.0-plugins-ugly " +
  "gstreamer1.0-libav";

/** Every function declared so far, which tests/ffi compares with the headers. */
export const DECLARED: [string, FFIFunction][] = [];

/**
 * Declares C functions, and returns a getter that loads them when first called.
 * GLib and GObject functions resolve through the GStreamer library that links them.
 */
export function declare<const Functions extends Record<string, FFIFunction>>(
  functions: Functions,
  library = GSTREAMER,
): () => Library<Functions>["symbols"] {
  DECLARED.push(...Object.entries(functions));
  let symbols: Library<Functions>["symbols"] | undefined;
  return () => {
    try {
      symbols ??= dlopen(library, functions).symbols;
    } catch (cause) {
      throw new MissingLibrary(`cannot load ${library}, version 1.14 or later. ${INSTALL_GSTREAMER}`, { cause });
    }
    return symbols;
  };
}

const glib = declare({ g_free: { args: ["ptr"], returns: "void" } });

const gmodule = declare({
  g_module_open: { args: ["ptr", "u32"], returns: "ptr" },
  g_module_symbol: { args: ["ptr", "ptr", "ptr"], returns: "i32" },
});

/** The address of one of GStreamer's functions, for C to call. */
export function addressOf(name: string, library = GSTREAMER): Pointer {
  const address = new OutPointer();
  gmodule().g_module_symbol(gmodule().g_module_open(cString(library), 0), cString(name), address.slot);
  if (!address.value) throw new Error(`GStreamer has no ${name}`);
  return address.value;
}

/** What a C function returned as a pointer. */
export type Returned = Pointer | bigint | null;

export function cString(text: string): Buffer {
  return Buffer.from(`${text}\0`);
}

/** Copies a string that C keeps. */
export function borrowedString(address: Returned): string {
  return address ? String(new CString(address as Pointer)) : "";
}

/** Copies a string that C handed over, and frees it. */
export function takenString(address: Returned): string {
  const text = borrowedString(address);
  glib().g_free(address as Pointer | null);
  return text;
}

export function pointerAt(base: Pointer, offset: number): Pointer | null {
  return (read.ptr(base, offset) as Pointer) || null;
}

/** Room for a pointer that a C function returns through an argument. */
export class OutPointer {
  readonly slot = new BigUint64Array(1);

  get value(): Pointer | null {
    return (Number(this.slot[0]) as Pointer) || null;
  }
}
