import { av1ProfileOf } from "./payloads/av1";
import { vp9ProfileOf } from "./payloads/vp9";

interface Reader {
  /** The format parameter that names it: RFC 9628, 6, and 7.2 of AV1's payload format. Without it, the profile is 0. */
  parameter: string;
  read(payload: Uint8Array): number | undefined;
}

const READERS = new Map<string, Reader>([
  ["VP9", { parameter: "profile-id", read: vp9ProfileOf }],
  ["AV1", { parameter: "profile", read: av1ProfileOf }],
]);

export function profileParameterOf(encoding: string): string | undefined {
  return READERS.get(encoding)?.parameter;
}

/** Learns the profile of a VP9 or AV1 track from its packets, since a payloader's caps leave it out. */
export class ProfileDetector {
  profile: number | undefined;

  private constructor(private readonly reader: Reader) {}

  static for(encoding: string): ProfileDetector | undefined {
    const reader = READERS.get(encoding);
    return reader && new ProfileDetector(reader);
  }

  add(payload: Uint8Array): void {
    this.profile ??= this.reader.read(payload);
  }

  /** The caps field for it, unless it goes without saying. */
  get fields(): Map<string, string> {
    return new Map(this.profile ? [[this.reader.parameter, String(this.profile)]] : []);
  }
}
