/** Has GStreamer's sources, which use GIO for TLS, accept one certificate that the system does not trust. */
import { FFIType, type Pointer } from "bun:ffi";
import { writeFileSync } from "node:fs";
import { UserError } from "../base/errors";
import { sharedMemory } from "../libc/descriptors";
import { takenError } from "./core";
import type { Element } from "./element";
import { addressOf, cString, declare, OutPointer } from "./library";

const GIO = "libgio-2.0.so.0";

const c = declare(
  {
    g_tls_certificate_new_from_pem: { args: ["ptr", FFIType.i64_fast, "ptr"], returns: "ptr" },
    g_tls_file_database_new: { args: ["ptr", "ptr"], returns: "ptr" },
    g_tls_backend_get_default: { args: [], returns: "ptr" },
    g_tls_backend_get_client_connection_type: { args: ["ptr"], returns: "u64" },
    g_type_class_ref: { args: ["u64"], returns: "ptr" },
    g_signal_lookup: { args: ["ptr", "u64"], returns: "u32" },
    g_cclosure_new_swap: { args: ["ptr", "ptr", "ptr"], returns: "ptr" },
    g_signal_override_class_closure: { args: ["u32", "u64", "ptr"], returns: "void" },
  },
  GIO,
);

/** It holds for the whole process, so call it once. `sources` then trust none of the system's authorities. */
export function acceptOnly(pem: string, sources: Element[]): void {
  const error = new OutPointer();
  const certificate = c().g_tls_certificate_new_from_pem(cString(pem), -1, error.slot);
  // GIO reads its authorities from a file, and takes no empty one.
  const file = `/proc/self/fd/${sharedMemory("certificate", 0)}`;
  writeFileSync(file, pem);
  const authorities = certificate && (c().g_tls_file_database_new(cString(file), error.slot) as Pointer | null);
  if (!authorities)
    throw new UserError(`GStreamer's TLS, which is in glib-networking, fails: ${takenError(error)?.message}`);
  for (const source of sources) source.property("tls-database")?.setObject(authorities);
  // souphttpsrc has no signal for this before 1.24, and GIO asks on the source's thread, where no JavaScript can run.
  const type = c().g_tls_backend_get_client_connection_type(c().g_tls_backend_get_default());
  c().g_type_class_ref(type);
  const isSame = c().g_cclosure_new_swap(addressOf("g_tls_certificate_is_same", GIO), certificate, null);
  c().g_signal_override_class_closure(c().g_signal_lookup(cString("accept-certificate"), type), type, isSame);
}
