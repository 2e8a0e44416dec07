/** live.mp4 over a WebSocket, played through Media Source Extensions. */

import { readCaptureMark } from "../../api/capture-mark";
import type { Greeting } from "../../api/live-mp4";
import { type Failure, streamPath } from "../base/device";
import { CAN_CHANGE_RATE, type FrameFacts, Source } from "../base/video";
import { LiveEdge } from "./live-edge";
import { MediaBuffer } from "./media-buffer";
import type { Media } from "./state";
import { ENDED, noteOwnSession, type Target, type Transport } from "./transport";

/** The daemon may have to start the pipeline and a conversion, and wait for a key frame. */
const GREETING_TIMEOUT_MS = 40_000;
/** Video that stands still for this long has been lost, whatever the socket says. */
const FROZEN_TIMEOUT_MS = 8000;
/** More frames than playback stays behind, at 120 frames a second. */
const MAX_MARKS = 600;
/** By the names that the daemon takes, a type that the browser has to support. */
const CODECS = {
  avc1: 'video/mp4; codecs="avc1.640028"',
  hvc1: 'video/mp4; codecs="hvc1.1.6.L120.90"',
  mp4a: 'audio/mp4; codecs="mp4a.40.2"',
  opus: 'audio/mp4; codecs="opus"',
};

/** At the live edge Firefox's decoder runs dry, and then shows only a few of the frames. It has no way to tell us that. */
const B_FRAMES = navigator.userAgent.includes("Firefox/") ? "no" : "yes";

/** A browser claims H.265 by its hardware, which may still refuse a given stream. H.264 is asked for from then on. */
let hasFailedHevc = false;

export function playableCodecs(): string[] {
  return Object.entries(CODECS).flatMap(([name, type]) =>
    Source?.isTypeSupported(type) && !(name === "hvc1" && hasFailedHevc) ? name : [],
  );
}

/** One session. If it ends before it has played, the code is that of the daemon's refusal, or else `no_mp4`. */
export class Mp4 implements Transport {
  session: number | undefined;
  private readonly ending = Promise.withResolvers<Failure>();
  readonly ended = this.ending.promise;
  private readonly marks: { mediaTime: number; captureTime: number }[] = [];
  private readonly socket: WebSocket;
  private readonly source = new (Source as typeof MediaSource)();
  private readonly url = URL.createObjectURL(this.source);
  private readonly closing = new AbortController();
  private timer: ReturnType<typeof setTimeout> | undefined;
  private type = "";
  private buffer: MediaBuffer | undefined;

  constructor(
    target: Target,
    private readonly video: HTMLVideoElement,
    private readonly fallbackReason: string,
  ) {
    const { device, stream, rendition } = target;
    const query = { rendition, codecs: playableCodecs().join(), b_frames: B_FRAMES };
    this.socket = new WebSocket(device.socketUrlOf(streamPath(stream, "live.mp4"), query));
    this.socket.binaryType = "arraybuffer";
    // Nothing is read before the source is open, so what comes until then waits in this chain.
    let turn = new Promise<void>((resolve) => this.listen(this.source, "sourceopen", () => resolve()));
    this.listen(this.socket, "message", (event) => {
      const { data } = event as MessageEvent<string | ArrayBuffer>;
      const greeting: Greeting | undefined = typeof data === "string" ? JSON.parse(data) : undefined;
      if (greeting && "error" in greeting) return this.end(greeting.error);
      if (greeting) {
        this.session = greeting.session;
        noteOwnSession(greeting.session);
        this.expectProgress(FROZEN_TIMEOUT_MS, "its MP4 does not play");
      }
      turn = turn.then(() =>
        this.attempt(() => (greeting ? this.open(greeting.type) : this.take(new Uint8Array(data as ArrayBuffer)))),
      );
    });
    this.listen(this.socket, "close", () => this.lose(this.type ? "its MP4 ended" : "no WebSocket gets through"));
    this.listen(video, "error", () => this.failToDecode());
    this.listen(video, "waiting", () => target.delay === "auto" && this.buffer?.noteStall());
    this.listen(
      video,
      "timeupdate",
      () => this.buffer && this.expectProgress(FROZEN_TIMEOUT_MS, "its MP4 stands still"),
    );
    this.expectProgress(GREETING_TIMEOUT_MS, "no MP4 comes");
  }

  get isOpen(): boolean {
    return !this.closing.signal.aborted;
  }

  get media(): Media {
    const { type, fallbackReason } = this;
    return { transport: "mp4", hasVideo: type.startsWith("video"), hasAudio: /mp4a|opus/i.test(type), fallbackReason };
  }

  get progress(): number {
    return this.video.currentTime;
  }

  attach(): void {
    // Safari opens a managed source only for a video that cannot be sent on by AirPlay.
    this.video.disableRemotePlayback = true;
    this.video.srcObject = null;
    this.video.src = this.url;
  }

  /** Of the frame nearest to that time of the file. */
  captureTimeOf({ mediaTime }: FrameFacts): number | undefined {
    const distance = (mark: { mediaTime: number }): number => Math.abs(mark.mediaTime - mediaTime);
    const [first] = this.marks;
    return first && this.marks.reduce((best, mark) => (distance(mark) < distance(best) ? mark : best)).captureTime;
  }

  end(why: Failure): void {
    this.closing.abort();
    clearTimeout(this.timer);
    this.socket.close();
    URL.revokeObjectURL(this.url);
    this.ending.resolve(why);
  }

  private listen(target: EventTarget, type: string, listener: (event: Event) => void): void {
    target.addEventListener(type, listener, { signal: this.closing.signal });
  }

  private open(type: string): void {
    this.type = type;
    const sourceBuffer = this.source.addSourceBuffer(type);
    const buffer = new MediaBuffer(sourceBuffer, this.video, this.media.hasVideo, new LiveEdge(CAN_CHANGE_RATE));
    this.buffer = buffer;
    this.listen(sourceBuffer, "updateend", () => this.attempt(() => buffer.feed()));
  }

  private take(piece: Uint8Array): void {
    const mark = readCaptureMark(piece);
    if (mark && this.marks.push(mark) > MAX_MARKS) this.marks.shift();
    this.buffer?.add(piece);
  }

  private attempt(work: () => void): void {
    try {
      if (this.isOpen) work();
    } catch {
      if (this.buffer && !this.video.error) this.lose("this browser does not keep up with its MP4");
      else this.failToDecode();
    }
  }

  private failToDecode(): void {
    hasFailedHevc ||= this.type.includes("hvc1");
    this.lose(`this browser cannot decode ${this.type}`);
  }

  private expectProgress(timeoutMs: number, otherwise: string): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.lose(otherwise), timeoutMs);
  }

  private lose(message: string): void {
    const hasPlayed = this.video.played.length > 0;
    this.end(hasPlayed ? ENDED : { code: "no_mp4", message: `${message}, and ${this.fallbackReason}` });
  }
}
