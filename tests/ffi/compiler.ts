/** Puts claims about C declarations to a C compiler. Nothing is linked or run, so a cross compiler will do. */
import { FFIType } from "bun:ffi";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { must, run } from "../support/processes";

const PRELUDE = [
  "#define _GNU_SOURCE",
  ...`arpa/inet dlfcn errno fcntl gnu/libc-version net/if netinet/in linux/sock_diag linux/tcp netinet/udp poll signal stddef stdlib string
    linux/videodev2 sys/eventfd sys/file sys/ioctl sys/mman sys/prctl sys/socket sys/un time unistd gio/gio gmodule gst/gst gst/app/gstappsink gst/app/gstappsrc gst/video/video`
    .split(/\s+/)
    .map((header) => `#include <${header}.h>`),
];

/** GLib's one generated header is the host's. What it sets is the same on every little-endian 64-bit Linux. */
async function compile(compiler, lines, flags = []) {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, "claims.c"), [...PRELUDE, ...lines].join("\n"));
  const includes = await must(["pkg-config", "--cflags-only-I", "gstreamer-app-1.0", "gstreamer-video-1.0"]);
  const folders = includes.split(/\s+/).filter((flag) => flag && !/include\/\w+-linux-gnu$/.test(flag));
  const command = [compiler, "-fsyntax-only", "-fno-diagnostics-show-caret", ...flags, ...folders, "claims.c"];
  return { cwd, ...(await run(command, { cwd, env: { LC_ALL: "C" } })) };
}

/** The compiler's objections to `claims`, which are pairs of a label and a constant C expression. */
export async function objections(compiler, claims) {
  const lines = claims.map(([label, expression]) => `_Static_assert(${expression}, ${JSON.stringify(label)});`);
  const { code, stderr } = await compile(compiler, lines);
  const errors = stderr.split("\n").flatMap((line) => line.match(/error: (.*)/)?.[1] ?? []);
  return code === 0 || errors.length > 0 ? errors : [stderr];
}

/** The type of each declared function's result and parameters, by name. */
export async function prototypes(compiler) {
  const { cwd, code, stderr } = await compile(compiler, [], ["-aux-info", "prototypes"]);
  if (code !== 0) throw new Error(stderr);
  const declarations = readFileSync(join(cwd, "prototypes"), "utf8").matchAll(/extern (.*?)(\w+) \((.*)\);$/gm);
  return new Map(
    Array.from(declarations, ([, result, name, list]) => [
      name,
      { result: result.trim(), parameters: list === "void" ? [] : list.split(", ") },
    ]),
  );
}

const INTEGERS = { i32: [4, true], u32: [4, false], i64_fast: [8, true], u64: [8, false], u64_fast: [8, false] };

/** A C expression that is true if a value of `cType` is passed as one of `ffiType` is. */
export function passedAlike(cType, ffiType) {
  const name = typeof ffiType === "string" ? ffiType : Object.keys(INTEGERS).find((key) => FFIType[key] === ffiType);
  if (name === "void" || cType === "void") return Number(name === cType);
  // glibc takes socket addresses as a transparent union of pointers.
  const type = /__(CONST_)?SOCKADDR_ARG/.test(cType) ? "void *" : cType;
  const kind = `__builtin_classify_type(*(${type} *)0)`;
  if (name === "ptr" || name === "cstring") return `${kind} == __builtin_classify_type((void *)0)`;
  const [size, signed] = INTEGERS[name];
  // An enum has whichever sign the compiler likes, and is named like an object.
  const sign = /^(Gst|G[A-Z])\w+(State|Return|Flags|Format|Type|Details)$|^Gst(State|Format)$/.test(type)
    ? 1
    : `((${type})-1 < (${type})0) == ${Number(signed)}`;
  return `${kind} == __builtin_classify_type(0) && sizeof(${type}) == ${size} && ${sign}`;
}
