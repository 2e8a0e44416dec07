/** MPEG-TS is a container already, and survives a crash as it is. It only has to be cut at key frames. */

import {
  isVideoPes,
  mapPidsAt,
  pesIdOf,
  pidOf,
  startsKeyFrame,
  TS_PACKET_BYTES,
  unitStartOf,
} from "../../../media/codecs/mpeg-ts";
import type { TrackReader } from "../../../media/frames/feed-reader";
import type { Frame, MediaFile, Timing } from "../../../media/frames/frame";
import { Timeline } from "../../../media/frames/timeline";
import type { TrackFormat } from "../../../media/rtp/caps";
import { payloadOffset } from "../../../media/rtp/packet";
import type { Part } from "../../../media/rtp/ring";
import type { DiskFile, OpenMedia } from "./disk-file";
import type { DiskQueue } from "./disk-queue";

/** Tables come several times a second. A stream that has shown none after this many slices is written without. */
const MAX_SLICES_BEFORE_TABLES = 500;
/** A slice is ended after this many parts, in case the video has stopped and the rest goes on. */
const MAX_PIECES = 200;
const BACKLOG_BYTES = 4 << 20;

export interface Slice {
  packets: Uint8Array[];
  /** The latest program association and map tables, without which a player cannot start. */
  tables: Map<number, Uint8Array>;
}

/** Cuts a transport stream into slices, one for each video frame, so that no file ends in half a picture. */
export class TransportSlicer implements TrackReader {
  private readonly timeline = new Timeline(0);
  private readonly tables = new Map<number, Uint8Array>();
  private mapPids: number[] = [];
  private rest: Uint8Array = new Uint8Array();
  private videoPid: number | undefined;
  /** The last packet of a video frame is padded. */
  private isWhole = true;
  private hasKeys = false;
  private slice: Frame<Slice> | undefined;
  /** Until the tables are known. */
  private held: Frame<Slice>[] | undefined = [];

  constructor(
    private readonly track: number,
    private readonly format: TrackFormat,
    private readonly onFrame: (frame: Frame<Slice>) => void,
  ) {}

  push(part: Part, breaks: number): void {
    this.timeline.advance(undefined, part.captureTime);
    const bytes = Buffer.concat([this.rest, ...this.payloadsOf(part)]);
    const end = bytes.length - (bytes.length % TS_PACKET_BYTES);
    this.rest = bytes.subarray(end);
    if (!this.slice || this.videoPid === undefined || this.slice.data.packets.length > MAX_PIECES)
      this.startSlice(false, breaks);
    let from = 0;
    for (let at = 0; at < end; at += TS_PACKET_BYTES) {
      this.noteTable(bytes, at);
      const startsFrame = isVideoPes(pesIdOf(bytes, at));
      if (startsFrame) this.videoPid ??= pidOf(bytes, at);
      if (pidOf(bytes, at) !== this.videoPid) continue;
      this.isWhole = !startsFrame && (bytes.readUInt8(at + 3) & 0x20) !== 0;
      if (!startsFrame) continue;
      this.slice?.data.packets.push(bytes.subarray(from, at));
      from = at;
      this.startSlice(startsKeyFrame(bytes, at), breaks);
    }
    this.slice?.data.packets.push(bytes.subarray(from, end));
    const hasTables = this.mapPids.length > 0 && this.mapPids.every((pid) => this.tables.has(pid));
    if (hasTables || (this.held?.length ?? 0) > MAX_SLICES_BEFORE_TABLES) this.releaseHeld();
  }

  finish(): void {
    this.releaseHeld();
    if (this.slice && this.isWhole) this.onFrame(this.slice);
  }

  check(): void {}

  close(): void {}

  private startSlice(isKey: boolean, breaks: number): void {
    const { timeline, track, tables, slice } = this;
    if (slice && this.held) this.held.push(slice);
    else if (slice) this.onFrame(slice);
    if (isKey && !this.hasKeys) this.held?.splice(0);
    this.hasKeys ||= isKey;
    this.slice = {
      track,
      // With B-frames the capture times go back and forth, and slices have to stay in order.
      time: Math.max(slice?.time ?? 0, timeline.time),
      captureTime: timeline.captureTime,
      key: isKey || !this.hasKeys,
      breaks: breaks + timeline.jumps,
      format: "",
      data: { packets: [], tables },
      release: () => undefined,
    };
  }

  private releaseHeld(): void {
    const held = this.held ?? [];
    this.held = undefined;
    for (const frame of held) this.onFrame(frame);
  }

  private payloadsOf({ data, sizes }: Part): Uint8Array[] {
    if (!this.format.rtp) return [data];
    let end = 0;
    return sizes.map((size) => {
      end += size;
      return data.subarray(payloadOffset(data, end - size), end);
    });
  }

  private noteTable(bytes: Buffer, at: number): void {
    const start = unitStartOf(bytes, at);
    const pid = pidOf(bytes, at);
    if (start === undefined || (pid !== 0 && !this.mapPids.includes(pid))) return;
    this.tables.set(pid, Uint8Array.from(bytes.subarray(at, at + TS_PACKET_BYTES)));
    if (pid === 0) this.mapPids = mapPidsAt(bytes, at);
  }
}

export class TransportFile implements MediaFile<Slice>, OpenMedia {
  readonly isBusy = false;
  bytes = 0;
  private writtenBytes = 0;
  private readonly unwritten: Uint8Array[] = [];
  private isClosed = false;

  constructor(
    readonly disk: DiskFile,
    private readonly queue: DiskQueue,
    first: Frame<Slice>,
  ) {
    queue.add(() => disk.create());
    for (const table of first.data.tables.values()) this.append(table);
  }

  get isBacklogged(): boolean {
    return this.bytes - this.writtenBytes > BACKLOG_BYTES;
  }

  write({ data }: Frame<Slice>, { pts, duration }: Timing): void {
    for (const piece of data.packets) this.append(piece);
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
    this.bytes += bytes.length;
    if (this.unwritten.push(bytes) > 1) return;
    this.queue.add(async () => {
      const gathered = Buffer.concat(this.unwritten.splice(0));
      await this.disk.write(gathered);
      this.writtenBytes += gathered.length;
    });
  }
}
