import { Depayloader, type Encoded } from "../../../media/frames/depayloader";
import { formatOf, type TrackFormat } from "../../../media/rtp/caps";
import type { TapMessage } from "../../../media/rtp/tap-messages";
import type { Channel } from "../../../worker/channel";
import type { RecorderInput, RecorderOutput, RecorderTask } from "../../../worker/protocol/messages";
import { type Container, planSeries, type Series } from "../plan";
import { fileName, isoTime } from "../storage/file-names";
import { DiskFile, type OpenMedia } from "./disk-file";
import { MuxedFile } from "./muxed-file";
import { Segmenter } from "./segmenter";
import { type Slice, TransportFile, TransportSlicer } from "./transport-stream";

const PULSE_INTERVAL_MS = 1000;

/** Wires a stream's tracks to its files: packets become frames, and segmenters hand those to muxers. */
export class Writer {
  hasBegun = false;
  private readonly inputs = new Map<number, Depayloader | TransportSlicer>();
  private readonly segmenters: (Segmenter<Encoded> | Segmenter<Slice>)[] = [];
  private readonly files = new Set<OpenMedia>();
  private nextNumber: number;
  private output: RecorderOutput;
  private earlierLostFrames = 0;
  private pulse = { at: 0, lostFrames: 0 };

  constructor(
    private readonly task: RecorderTask,
    private readonly channel: Channel,
  ) {
    this.nextNumber = task.firstNumber;
    this.output = task.output;
  }

  /** Call before the first packet of each input, and `finish` after its last. */
  begin({ caps, reordered }: RecorderInput): void {
    const formats = caps.map(formatOf);
    for (const series of planSeries(formats).series) this.add(series, formats, reordered);
    this.redirect(this.output);
  }

  redirect(output: RecorderOutput): void {
    for (const segmenter of this.segmenters) {
      segmenter.maxFileBytes = output.maxFileBytes ?? Infinity;
      if (output.folder !== this.output.folder) segmenter.cutAtNextKeyFrame();
    }
    this.output = output;
  }

  get isBacklogged(): boolean {
    for (const file of this.files) if (file.isBacklogged) return true;
    return false;
  }

  push({ track, generation: gaps, part }: TapMessage): void {
    this.hasBegun = true;
    this.inputs.get(track)?.push(part, gaps);
  }

  /** Makes what has been written safe from a power cut, and tells the daemon. Throws any failure. */
  sync(): void {
    for (const input of this.inputs.values()) input.check();
    this.closeWrittenFiles();
    const stuck = [...this.files].filter((file) => !file.disk.sync() && file.isBusy);
    // Silence tells the daemon that nothing is being written, as it does when this thread waits.
    if (stuck.length === 0) this.reportPulse();
  }

  finish(): void {
    for (const input of this.inputs.values()) input.finish();
    for (const segmenter of this.segmenters) segmenter.finish();
    this.inputs.clear();
    this.earlierLostFrames = this.lostFrames;
    this.segmenters.length = 0;
    this.reportPulse();
  }

  /** Says whether any file is left. */
  closeWrittenFiles(): boolean {
    for (const file of this.files) {
      if (!file.isWritten()) continue;
      this.files.delete(file);
      file.disk.finish();
    }
    return this.files.size > 0;
  }

  private get lostFrames(): number {
    return this.segmenters.reduce((sum, { lostFrames }) => sum + lostFrames, this.earlierLostFrames);
  }

  private reportPulse(): void {
    const now = performance.now();
    const { lostFrames } = this;
    const wantsKeyFrame = this.segmenters.some(({ wantsKeyFrame }) => wantsKeyFrame);
    if (this.channel.congested || (now < this.pulse.at + PULSE_INTERVAL_MS && lostFrames === this.pulse.lostFrames))
      return;
    this.pulse = { at: now, lostFrames };
    this.channel.report({
      type: "pulse",
      folder: this.output.folder,
      lostFrames,
      wantsKeyFrame,
      files: Array.from(this.files, ({ disk }) => disk.progress),
    });
  }

  private add({ container, tracks }: Series, formats: TrackFormat[], reordered: boolean[]): void {
    const lead = tracks[0] as number;
    const settings = { tracks, segmentMs: this.task.segmentMs, hasBFrames: reordered[lead] ?? false };
    if (container === "ts") {
      const segmenter = new Segmenter<Slice>(settings, (started, [first]) =>
        this.keep(new TransportFile(this.create(started, container), first as NonNullable<typeof first>)),
      );
      this.inputs.set(lead, new TransportSlicer(lead, formats[lead] as TrackFormat, (frame) => segmenter.push(frame)));
      this.segmenters.push(segmenter);
      return;
    }
    const segmenter = new Segmenter<Encoded>(settings, (started, samples) =>
      this.keep(new MuxedFile(this.create(started, container), container, samples)),
    );
    for (const track of tracks) {
      this.inputs.set(track, new Depayloader(track, formats[track] as TrackFormat, (frame) => segmenter.push(frame)));
    }
    this.segmenters.push(segmenter);
  }

  private create(started: number, extension: Container): DiskFile {
    const { folder, dateOffset } = this.output;
    const date = isoTime(Math.max(0, started + dateOffset));
    const name = fileName({ stream: this.task.stream, number: this.nextNumber++, started: date, extension });
    return new DiskFile(folder, name, started, (file, isFinished) =>
      this.channel.report({ type: "file", file, isFinished }),
    );
  }

  private keep<File extends OpenMedia>(file: File): File {
    this.files.add(file);
    return file;
  }
}
