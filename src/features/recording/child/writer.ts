import { encodingName } from "../../../api/wording";
import { Depayloader, type Encoded } from "../../../media/frames/depayloader";
import type { FeedReader } from "../../../media/frames/feed-reader";
import type { Frame } from "../../../media/frames/frame";
import { formatOf, type TrackFormat } from "../../../media/rtp/caps";
import { withTimeout } from "../../../platform/base/clock";
import { digest } from "../../../platform/base/device-id";
import { MissingLibrary, UserError } from "../../../platform/base/errors";
import type { OutputHost } from "../../../platform/process/output-loop";
import type { FileKind, FileSettings, RecorderInput, RecorderReport, RecorderTask } from "../messages";
import { type Container, planSeries, type Series } from "../plan";
import { fileName, isoTime } from "../storage/file-names";
import { DiskFile, type OpenMedia } from "./disk-file";
import { DiskQueue } from "./disk-queue";
import { MuxedFile } from "./muxed-file";
import { Segmenter } from "./segmenter";
import { type Slice, TransportFile, TransportSlicer } from "./transport-stream";

const PROGRESS_INTERVAL_MS = 1000;
/** After a failure, the next try waits this long at most for a muxer or a disk to let go of the files. */
const RELEASE_TIMEOUT_MS = 2000;

/** Wires a stream's tracks to its files: segmenters hand the reader's frames to muxers. */
export class Writer {
  private readonly segmenters: (Segmenter<Encoded> | Segmenter<Slice>)[] = [];
  /** Those that are being written. */
  private readonly files = new Set<OpenMedia>();
  /** Those that are written, and wait for the disk to finish them. */
  private readonly finishing = new Set<OpenMedia>();
  private readonly queue: DiskQueue;
  private nextNumber: number;
  private settings: FileSettings;
  private earlierLostFrames = 0;
  private isSyncing = false;
  private reported = { at: -Infinity, lostFrames: 0 };

  constructor(
    private readonly task: RecorderTask,
    private readonly reader: FeedReader,
    private readonly host: OutputHost<RecorderReport>,
  ) {
    this.nextNumber = task.firstNumber;
    this.settings = task.settings;
    this.queue = new DiskQueue(host.inBackground);
  }

  /** Call before the first packet of each input, and `finish` after its last frame. */
  begin({ caps, reordered }: RecorderInput): void {
    const formats = caps.map(formatOf);
    for (const [index, series] of planSeries(formats).series.entries()) this.add(series, index, formats, reordered);
    this.changeSettings(this.settings);
  }

  changeSettings(settings: FileSettings): void {
    for (const segmenter of this.segmenters) {
      segmenter.maxFileBytes = settings.maxFileBytes ?? Infinity;
      if (settings.folder !== this.settings.folder) segmenter.cutAtNextKeyFrame();
    }
    this.settings = settings;
  }

  get isBacklogged(): boolean {
    for (const file of this.files) if (file.isBacklogged) return true;
    return false;
  }

  /** Has what is written made safe from a power cut, and then tells the daemon. Throws any failure. */
  sync(): void {
    this.reader.check();
    this.finishWrittenFiles();
    if (this.isSyncing) return;
    this.isSyncing = true;
    const files = [...this.files];
    const { folder } = this.settings;
    this.queue.add(async () => {
      let isStuck = false;
      for (const file of files) {
        await file.amend?.();
        if (!(await file.disk.sync()) && file.isBusy) isStuck = true;
      }
      this.isSyncing = false;
      // Silence tells the daemon that nothing is being written, as it does when the disk does not answer.
      if (!isStuck) this.reportProgress(folder, files);
    });
  }

  finish(): void {
    for (const segmenter of this.segmenters) segmenter.finish();
    this.earlierLostFrames = this.lostFrames;
    this.segmenters.length = 0;
    const { folder } = this.settings;
    this.queue.add(() => this.reportProgress(folder, []));
  }

  /** Throws any failure. True once no file is left. */
  finishWrittenFiles(): boolean {
    this.queue.check();
    for (const file of this.files) {
      if (!file.isWritten()) continue;
      this.files.delete(file);
      this.finishing.add(file);
      this.queue.add(async () => {
        await file.complete?.();
        await file.disk.finish();
        this.finishing.delete(file);
      });
    }
    return this.files.size === 0 && this.queue.isIdle;
  }

  /** Leaves any files as they are, for the daemon to mend. */
  close(): Promise<unknown> {
    const stopped = this.queue.stop();
    const closed = Promise.allSettled(
      [...this.files, ...this.finishing].map(async (file) => {
        await Promise.all([stopped, file.release?.()]);
        await file.disk.close();
      }),
    );
    this.host.release(closed);
    return withTimeout(closed, RELEASE_TIMEOUT_MS);
  }

  private get lostFrames(): number {
    return this.segmenters.reduce((sum, { lostFrames }) => sum + lostFrames, this.earlierLostFrames);
  }

  private reportProgress(folder: string, files: OpenMedia[]): void {
    const now = performance.now();
    const { lostFrames, reported, host } = this;
    if (host.isCongested || (now < reported.at + PROGRESS_INTERVAL_MS && lostFrames === reported.lostFrames)) return;
    this.reported = { at: now, lostFrames };
    const wantsKeyFrame = this.segmenters.some(({ wantsKeyFrame }) => wantsKeyFrame);
    host.report({ type: "progress", folder, lostFrames, wantsKeyFrame, files: files.map(({ disk }) => disk.progress) });
  }

  private add({ container, tracks }: Series, index: number, formats: TrackFormat[], reordered: boolean[]): void {
    const { reader, queue } = this;
    const lead = tracks[0] as number;
    const settings = { tracks, segmentMs: this.task.segmentMs, hasBFrames: reordered[lead] ?? false };
    const further = index > 0 ? { track: index } : {};
    if (container === "ts") {
      const segmenter = new Segmenter<Slice>(settings, (started, [first]) =>
        this.keep(
          new TransportFile(this.fileFor(started, container, further), queue, first as NonNullable<typeof first>),
        ),
      );
      reader.add(
        lead,
        new TransportSlicer(lead, formats[lead] as TrackFormat, (frame) => segmenter.push(frame, performance.now())),
      );
      this.segmenters.push(segmenter);
      return;
    }
    const segmenter = new Segmenter<Encoded>(settings, (started, firstFrames) => {
      const { format, data } = firstFrames[0] as Frame<Encoded>;
      const kind = {
        ...further,
        format: digest([formats[lead]?.encoding, format, data.display.orientation].join(), 8),
      };
      return this.keep(new MuxedFile(this.fileFor(started, container, kind), queue, container, firstFrames));
    });
    for (const track of tracks) {
      const format = formats[track] as TrackFormat;
      const messageFor = (error: UserError): string =>
        `its ${encodingName(format)} cannot be recorded: ${error.message}`;
      // Whatever is wrong with the audio must not cost the video.
      const leaveOut = (error: UserError): void => this.host.report({ type: "leftOut", message: messageFor(error) });
      try {
        const frames = new Depayloader(track, format, (frame) => segmenter.push(frame, performance.now()));
        reader.add(track, frames, track === lead ? undefined : leaveOut);
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        // Only a new process would find a plugin that is installed later.
        if (error instanceof MissingLibrary) this.host.retire();
        if (track === lead) throw new UserError(messageFor(error));
        leaveOut(error);
      }
    }
    this.segmenters.push(segmenter);
  }

  private fileFor(started: number, extension: Container, kind: FileKind): DiskFile {
    const { folder, dateOffset } = this.settings;
    const date = isoTime(Math.max(0, started + dateOffset));
    const name = fileName({ stream: this.task.stream, number: this.nextNumber++, started: date, extension });
    return new DiskFile(folder, name, started, kind, (file, isFinished) =>
      this.host.report({ type: "file", file, isFinished }),
    );
  }

  private keep<File extends OpenMedia>(file: File): File {
    this.files.add(file);
    return file;
  }
}
