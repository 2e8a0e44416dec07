/** What another program writes for one run of a pipeline: a `command`'s output, our standard input, or a FIFO. */
import { closeSync, constants, openSync, readlinkSync } from "node:fs";
import { type PipeReader, pipeReadersOf } from "../../media/pipeline/sources";
import { quoted } from "../../media/pipeline/tokens";
import { messageOf, UserError } from "../../platform/base/errors";
import { SourceCommand } from "../../platform/process/source-command";
import { followWorkingFolder } from "../../platform/process/working-folder";
import type { Source } from "./jobs";

/** Above the descriptors that every worker has. */
const FIRST_FIFO_FD = 10;
/** What a pipeline says when its input has ended: after some media, or before any. */
const ENDED = /reached its end|pipeline ended|before end of stream|contains no data|doesn't contain enough data/i;

function requireStandardInput(): void {
  const target = readlinkSync("/proc/self/fd/0");
  if (!/^\/dev\/(null|console|tty\w*|pts\/\d+)$/.test(target)) return;
  throw new UserError(
    `fdsrc reads standard input, which is ${target === "/dev/null" ? "empty" : "a terminal"}; ` +
      'name the program that makes the video in "command = …", or pipe it into ros3d-stream',
  );
}

export class PipedInput {
  /** With fdsrc in the place of each filesrc that reads a pipe, since filesrc cannot be woken while it waits. */
  readonly pipeline: string;
  /** Ours, by the worker's number for them. */
  readonly descriptors: Record<number, number> = {};
  readonly command: SourceCommand | undefined;
  private readonly fifos: number[] = [];

  /** Nothing for a pipeline that reads no pipe. Throws a UserError if the input is not there. */
  static open(source: Source): PipedInput | undefined {
    const readers = pipeReadersOf(source.pipeline);
    return readers.length > 0 ? new PipedInput(source, readers) : undefined;
  }

  private constructor(
    { pipeline, command }: Source,
    private readonly readers: PipeReader[],
  ) {
    const readsStandardInput = readers.some(({ fifo }) => !fifo);
    if (readsStandardInput && !command) requireStandardInput();
    this.pipeline = readers.reduceRight((text, { element, fifo }, index) => {
      if (element.factory === "fdsrc") return text;
      const number = fifo ? FIRST_FIFO_FD + index : 0;
      if (fifo) this.descriptors[number] = this.openFifo(fifo);
      const kept = Object.entries(element.properties).filter(([key]) => key !== "location");
      const words = [`fdsrc fd=${number}`, ...kept.map(([key, value]) => `${key}=${quoted(value)}`)];
      return text.slice(0, element.start) + words.join(" ") + text.slice(element.end);
    }, pipeline);
    this.command = command && new SourceCommand(command);
    if (readsStandardInput) this.descriptors[0] = this.command?.output ?? 0;
  }

  /** What can be said where the pipeline gives no packet. */
  get causeOfSilence(): string {
    const words = this.command?.lastWords;
    const origin = this.command ? "the command's standard output" : (this.readers[0]?.fifo ?? "standard input");
    return `nothing that the pipeline can use comes from ${origin}${words ? `; the command last said: ${words}` : ""}`;
  }

  /** The pipeline's failure, with the input's part in it. */
  async explain(failure: string): Promise<string> {
    const ending = await this.command?.ending();
    if (ending) return ending.isFailure || ENDED.test(failure) ? ending.message : `${failure} (${ending.message})`;
    if (failure.startsWith("no packet came")) return `${failure.split(": ")[0]}: ${this.causeOfSilence}`;
    if (!ENDED.test(failure)) return failure;
    if (this.command) return `the command has closed its output: ${this.command.lastWords || "it said nothing"}`;
    const fifo = this.readers[0]?.fifo;
    if (fifo) return `the program that wrote to ${fifo} has closed it`;
    return 'its standard input has ended, and only a new start of the daemon gives it another; a "command" would be restarted';
  }

  /** A FIFO's writer is killed once it has no reader, so call this only after the next run has opened its own. */
  close(): void {
    for (const descriptor of this.fifos.splice(0)) closeSync(descriptor);
  }

  private openFifo(path: string): number {
    try {
      followWorkingFolder();
      // It would otherwise wait here for a writer.
      const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
      this.fifos.push(descriptor);
      return descriptor;
    } catch (error) {
      this.close();
      throw new UserError(`cannot open the FIFO ${path}: ${messageOf(error)}`);
    }
  }
}
