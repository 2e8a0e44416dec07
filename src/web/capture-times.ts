import { readCaptureMark } from "../api/capture-mark";

/** More than the page stays behind, at 120 frames a second. */
const MAX_MARKS = 600;

/** When the latest frames of a live MP4 were captured. */
export class CaptureTimes {
  private readonly marks: { mediaTime: number; captureTime: number }[] = [];

  /** Takes any piece of the file. */
  note(piece: Uint8Array): void {
    const mark = readCaptureMark(piece);
    if (mark && this.marks.push(mark) > MAX_MARKS) this.marks.shift();
  }

  /** Of the frame nearest to this time of the file, which is in seconds. */
  at(mediaTime: number): number | undefined {
    const distance = (mark: { mediaTime: number }): number => Math.abs(mark.mediaTime - mediaTime);
    const [first] = this.marks;
    return first && this.marks.reduce((best, mark) => (distance(mark) < distance(best) ? mark : best)).captureTime;
  }
}
