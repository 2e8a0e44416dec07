/** RFC 7741. */
import { bodyOf, type Splitter, slicesOf } from "./splitter";

const START = 0x10;

/** 4.2: the size of the payload descriptor that lies at `at`. */
export function vp8DescriptorBytes(bytes: Uint8Array, at = 0): number {
  if (!((bytes[at] ?? 0) & 0x80)) return 1;
  const extension = bytes[at + 1] ?? 0;
  const pictureId = extension & 0x80 ? ((bytes[at + 2] ?? 0) & 0x80 ? 2 : 1) : 0;
  return 2 + pictureId + (extension & 0x40 ? 1 : 0) + (extension & 0x30 ? 1 : 0);
}

export const vp8Splitter: Splitter = {
  continues: (previous, next) => next[0] === ((previous[0] as number) & ~START),

  split(run, room) {
    const [first] = run;
    const descriptor = first.subarray(0, vp8DescriptorBytes(first));
    const later = [(first[0] as number) & ~START, ...descriptor.subarray(1)];
    return slicesOf(bodyOf(run, vp8DescriptorBytes), room - descriptor.length).map((slice, index) => ({
      chunks: [index === 0 ? descriptor : later, slice],
    }));
  },
};
