/** MPEG-TS is a container already, and survives a crash as it is. It only has to be cut at key frames. */
import { writeSync } from "node:fs";
import type { TrackFormat } from "../../common/rtp/caps";
import { pidOf, startsKeyFrame, TS_PACKET_BYTES, unitStartOf } from "../../common/rtp/mpeg";
import { payloadOffset, read16 } from "../../common/rtp/packet";
import type { Part } from "../../common/rtp/ring";
import type { DiskFile, OpenMedia } from "./disk-file";
import type { Frame, MediaFile, Timing } from "./frame";
import { Timeline } from "./timeline";

/** Tables come several times a second. A stream that has shown none after this many slices is written without. */
const MAX_SLICES_BEFORE_TABLES = 500;

export interface Slice {
  packets: Uint8Array;
  /** The latest program association and map tables, without which a player cannot start. */
  tables: Map<number, Uint8Array>;
}

/** Cuts a transport stream into slices, of which one starts with each key frame. */
export class TransportSlicer {
  private readonly timeline = new Timeline(0);
  private readonly tables = new Map<number, Uint8Array>();
  private mapPids: number[] = [];
  private rest: Uint8Array = new Uint8Array();
  private hasKeys = false;
  private latestTime = 0;
  /** Until the tables are known. */
  private held: Frame<Slice>[] | undefined = [];

  constructor(
    private readonly track: number,
    private readonly format: TrackFormat,
    private readonly onFrame: (frame: Frame<Slice>) => void,
  ) {}

  push(part: Part, gaps: number): void {
    const { timeline, track, tables } = this;
    timeline.advance(undefined, part.captureTime);
    // With B-frames the capture times go back and forth, and slices have to stay in order.
    this.latestTime = Math.max(this.latestTime, timeline.time);
    const bytes = Buffer.concat([this.rest, ...this.payloadsOf(part)]);
    const end = bytes.length - (bytes.length % TS_PACKET_BYTES);
    this.rest = bytes.subarray(end);
    const cuts = [0];
    for (let at = 0; at < end; at += TS_PACKET_BYTES) {
      if (at > 0 && startsKeyFrame(bytes, at)) cuts.push(at);
      this.noteTable(bytes, at);
    }
    for (const [index, from] of cuts.entries()) {
      const isKey = startsKeyFrame(bytes, from);
      if (isKey && !this.hasKeys) this.held?.splice(0);
      this.hasKeys ||= isKey;
      this.emit({
        track,
        time: this.latestTime,
        captureTime: timeline.captureTime,
        key: isKey || !this.hasKeys,
        breaks: gaps + timeline.jumps,
        format: "",
        data: { packets: bytes.subarray(from, cuts[index + 1] ?? end), tables },
        release: () => undefined,
      });
    }
    const hasTables = this.mapPids.length > 0 && this.mapPids.every((pid) => tables.has(pid));
    if (hasTables || (this.held?.length ?? 0) > MAX_SLICES_BEFORE_TABLES) this.finish();
  }

  finish(): void {
    const held = this.held ?? [];
    this.held = undefined;
    for (const frame of held) this.onFrame(frame);
  }

  check(): void {}

  private emit(frame: Frame<Slice>): void {
    if (this.held) this.held.push(frame);
    else this.onFrame(frame);
  }

  private payloadsOf({ data, sizes }: Part): Uint8Array[] {
    if (!this.format.rtp) return [data];
    let end = 0;
    return sizes.map((size) => {
      end += size;
      return data.subarray(payloadOffset(data, end - size), end);
    });
  }

  /** ISO 13818-1, 2.4.4.3: after its header, the association table has four bytes for each program. */
  private noteTable(bytes: Buffer, at: number): void {
    const start = unitStartOf(bytes, at);
    const pid = pidOf(bytes, at);
    if (start === undefined || (pid !== 0 && !this.mapPids.includes(pid))) return;
    this.tables.set(pid, Uint8Array.from(bytes.subarray(at, at + TS_PACKET_BYTES)));
    if (pid !== 0) return;
    const section = start + 1 + (bytes[start] ?? 0);
    const end = Math.min(at + TS_PACKET_BYTES, section + (read16(bytes, section + 1) & 0xfff) - 1);
    this.mapPids = [];
    for (let entry = section + 8; entry + 4 <= end; entry += 4) {
      if (read16(bytes, entry) !== 0) this.mapPids.push(read16(bytes, entry + 2) & 0x1fff);
    }
  }
}

export class TransportFile implements MediaFile<Slice>, OpenMedia {
  readonly isBacklogged = false;
  private isClosed = false;

  constructor(
    readonly disk: DiskFile,
    first: Frame<Slice>,
  ) {
    for (const table of first.data.tables.values()) this.append(table);
  }

  write({ data }: Frame<Slice>, { pts, duration }: Timing): void {
    this.append(data.packets);
    this.disk.duration = pts + duration;
  }

  endTrack(): void {}

  close(): void {
    this.isClosed = true;
  }

  isWritten(): boolean {
    return this.isClosed;
  }

  private append(bytes: Uint8Array): void {
    const { disk } = this;
    for (let at = 0; at < bytes.length; ) at += disk.attempt(() => writeSync(disk.descriptor, bytes, at));
  }
}
