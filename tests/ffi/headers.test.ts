import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { G, LAYOUT as GST_LAYOUT } from "../../src/platform/gst/abi";
import { DECLARED } from "../../src/platform/gst/library";
import { C, LAYOUT as LIBC_LAYOUT } from "../../src/platform/libc/abi";
import { LIBC_FUNCTIONS } from "../../src/platform/libc/libc";
import { LIFELINE_CONSTANTS } from "../../src/platform/libc/lifeline";
import { V4L2, V4L2_LAYOUT } from "../../src/platform/libc/v4l2";
import { VERSION_FUNCTIONS } from "../../src/platform/libc/version";
import { ROOT } from "../support/processes";
import { objections, passedAlike, prototypes } from "./compiler";

for (const file of readdirSync(join(ROOT, "src/platform/gst"))) await import(join(ROOT, "src/platform/gst", file));
const FUNCTIONS = [...DECLARED, ...Object.entries({ ...LIBC_FUNCTIONS, ...VERSION_FUNCTIONS })];
const COMPILERS = process.arch === "x64" ? ["x86_64-linux-gnu-gcc", "aarch64-linux-gnu-gcc"] : ["gcc"];

/** What stands for "...", as the manual pages have it for the requests in use. */
const VARIADIC = { fcntl: "int", ioctl: "void *", prctl: "unsigned long" };

function signatureClaims(name, { args, returns }, { result, parameters }) {
  const wanted = parameters.map((type) => (type === "..." ? VARIADIC[name] : type));
  // A descriptor travels in the place of the user data's pointer.
  if (name === "g_signal_connect_data") wanted[3] = "guintptr";
  if (name === "gst_element_call_async") wanted[2] = "guintptr";
  return [
    [`${name} takes ${args.length} arguments`, Number(args.length === wanted.length)],
    [`${name} returns ${result}`, passedAlike(result, returns)],
    ...wanted.slice(0, args.length).map((type, n) => [`${name}: ${n} is ${type}`, passedAlike(type, args[n])]),
  ];
}

describe.each(COMPILERS)("%s", (compiler) => {
  test("agrees with every constant, size and offset", async () => {
    const constants = Object.entries({ ...G, ...C, ...LIFELINE_CONSTANTS, ...V4L2 }).map(([name, value]) => [
      name,
      `(${name}) == ${value}`,
    ]);
    const layouts = Object.entries({ ...GST_LAYOUT, ...LIBC_LAYOUT, ...V4L2_LAYOUT }).flatMap(([type, fields]) =>
      Object.entries(fields).map(([field, value]) => [
        `${type} ${field}`,
        `${field === "sizeof" ? `sizeof(${type})` : `offsetof(${type}, ${field})`} == ${value}`,
      ]),
    );
    const assumed = [
      "CMSG_LEN(2) == sizeof(struct cmsghdr) + 2 && CMSG_SPACE(2) == sizeof(struct cmsghdr) + 8",
      "__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && sizeof(void *) == 8",
      "GST_FLOW_OK == 0 && GST_PAD_LINK_OK == 0 && GST_CLOCK_TIME_NONE == 0xffffffffffffffff",
      "sizeof(eventfd_t) == sizeof(GstAppSink *) && sizeof(struct sockaddr_storage) == 128",
    ].map((claim) => [claim, claim]);
    expect(await objections(compiler, [...constants, ...layouts, ...assumed])).toEqual([]);
  });

  test("agrees with every signature", async () => {
    const known = await prototypes(compiler);
    expect(FUNCTIONS.length).toBeGreaterThan(100);
    expect(FUNCTIONS.map(([name]) => name).filter((name) => !known.has(name))).toEqual([]);
    const claims = FUNCTIONS.flatMap(([name, declared]) => signatureClaims(name, declared, known.get(name)));
    expect(await objections(compiler, claims)).toEqual([]);
  });

  test("objects to a wrong offset, width, sign or kind", async () => {
    const wrong = [
      "offsetof(GstBuffer, pts) == 64",
      passedAlike("gsize", "u32"),
      passedAlike("guint", "i32"),
      passedAlike("GType", "ptr"),
      passedAlike("GstCaps *", "u64"),
      passedAlike("gboolean", "void"),
    ];
    expect(
      await objections(
        compiler,
        wrong.map((claim) => ["wrong", claim]),
      ),
    ).toHaveLength(wrong.length);
  });
});
