import { codecNamed } from "../codecs";
import type { Profiles } from "../codecs/codec";

/** Learns the profile of a track from its packets, where a payloader's caps leave it out. */
export class ProfileDetector {
  profile: number | undefined;

  private constructor(private readonly reader: NonNullable<Profiles["inPackets"]>) {}

  static for(encoding: string): ProfileDetector | undefined {
    const reader = codecNamed(encoding)?.profiles?.inPackets;
    return reader && new ProfileDetector(reader);
  }

  add(payload: Uint8Array): void {
    this.profile ??= this.reader.read(payload);
  }

  /** The caps field for it, unless it goes without saying. */
  get fields(): Map<string, string> {
    return new Map(this.profile ? [[this.reader.field, String(this.profile)]] : []);
  }
}
