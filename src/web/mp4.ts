/** live.mp4 over a WebSocket, played through Media Source Extensions. */
import type { Greeting } from "../api/live-mp4";
import { socketUrl, streamPath } from "./api";
import { CaptureTimes } from "./capture-times";
import { MediaBuffer } from "./media-buffer";
import { ownSessions } from "./own-sessions";

/** The daemon may have to start the pipeline and a conversion, and wait for a key frame. */
const GREETING_TIMEOUT_MS = 40_000;
/** Video that stands still for this long has been lost, whatever the socket says. */
const FROZEN_TIMEOUT_MS = 8000;
/** By the names that the daemon takes, a type that the browser has to support. */
const CODECS = {
  avc1: 'video/mp4; codecs="avc1.640028"',
  hvc1: 'video/mp4; codecs="hvc1.1.6.L120.90"',
  mp4a: 'audio/mp4; codecs="mp4a.40.2"',
  opus: 'audio/mp4; codecs="opus"',
};

/** An iPhone has only the managed one. */
const Source: typeof MediaSource | undefined =
  window.MediaSource ?? (window as { ManagedMediaSource?: typeof MediaSource }).ManagedMediaSource;

/** At the live edge Firefox's decoder runs dry, and then shows only a few of the frames. It has no way to tell us that. */
const B_FRAMES = navigator.userAgent.includes("Firefox/") ? "no" : "yes";

/** A browser claims H.265 by its hardware, which may still refuse a given stream. H.264 is asked for from then on. */
let hasFailedHevc = false;

function playableCodecs(): string[] {
  return Object.entries(CODECS).flatMap(([name, type]) =>
    Source?.isTypeSupported(type) && !(name === "hvc1" && hasFailedHevc) ? name : [],
  );
}

export const canPlayMp4 = (): boolean => playableCodecs().length > 0;

/** `code` is that of the daemon's refusal, or else `lost`. */
export interface Mp4Ending {
  code: string;
  message: string;
}

/** One session. It has the video element until it is closed. */
export class Mp4 {
  /** The id of its session, once the daemon has answered. */
  session: number | undefined;
  readonly captureTimes = new CaptureTimes();
  private readonly socket: WebSocket;
  private readonly source = new (Source as typeof MediaSource)();
  private readonly url = URL.createObjectURL(this.source);
  private readonly closing = new AbortController();
  private timer: ReturnType<typeof setTimeout> | undefined;
  private type = "";
  private buffer: MediaBuffer | undefined;

  constructor(
    stream: string,
    rendition: string,
    private readonly video: HTMLVideoElement,
    /** It has closed itself. */
    private readonly onEnd: (ending: Mp4Ending) => void,
  ) {
    this.socket = new WebSocket(
      socketUrl(streamPath(stream, "live.mp4"), { rendition, codecs: playableCodecs().join(), b_frames: B_FRAMES }),
    );
    this.socket.binaryType = "arraybuffer";
    // Nothing is read before the source is open, so what comes until then waits in this chain.
    let turn = new Promise<void>((resolve) => this.listen(this.source, "sourceopen", () => resolve()));
    this.listen(this.socket, "message", (event) => {
      const { data } = event as MessageEvent<string | ArrayBuffer>;
      const greeting: Greeting | undefined = typeof data === "string" ? JSON.parse(data) : undefined;
      if (greeting && "error" in greeting) return this.end(greeting.error);
      if (greeting) {
        this.session = greeting.session;
        ownSessions.add(greeting.session);
        this.expectProgress(FROZEN_TIMEOUT_MS, "its MP4 does not play");
      }
      turn = turn.then(() =>
        this.attempt(() => (greeting ? this.open(greeting.type) : this.take(new Uint8Array(data as ArrayBuffer)))),
      );
    });
    this.listen(this.socket, "close", () => this.lose(this.type ? "its MP4 ended" : "no WebSocket gets through"));
    this.listen(video, "error", () => this.failToDecode());
    this.listen(video, "waiting", () => this.buffer?.noteStall());
    this.listen(
      video,
      "timeupdate",
      () => this.buffer && !video.paused && this.expectProgress(FROZEN_TIMEOUT_MS, "its MP4 stands still"),
    );
    this.expectProgress(GREETING_TIMEOUT_MS, "no MP4 comes");
    // Safari opens a managed source only for a video that cannot be sent on by AirPlay.
    video.disableRemotePlayback = true;
    video.srcObject = null;
    video.src = this.url;
    // Firefox would not start by itself, since it never has enough of a live stream for that.
    video.play().catch(() => undefined);
  }

  has(kind: "video" | "audio"): boolean {
    return kind === "video" ? this.type.startsWith("video") : /mp4a|opus/i.test(this.type);
  }

  close(): void {
    const { video } = this;
    this.closing.abort();
    clearTimeout(this.timer);
    this.socket.close();
    URL.revokeObjectURL(this.url);
    video.removeAttribute("src");
    video.load();
  }

  private listen(target: EventTarget, type: string, listener: (event: Event) => void): void {
    target.addEventListener(type, listener, { signal: this.closing.signal });
  }

  private open(type: string): void {
    this.type = type;
    const sourceBuffer = this.source.addSourceBuffer(type);
    const buffer = new MediaBuffer(sourceBuffer, this.video, this.has("video"));
    this.buffer = buffer;
    this.listen(sourceBuffer, "updateend", () => this.attempt(() => buffer.feed()));
  }

  private take(piece: Uint8Array): void {
    this.captureTimes.note(piece);
    this.buffer?.add(piece);
  }

  private attempt(work: () => void): void {
    if (this.closing.signal.aborted) return;
    try {
      work();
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
    this.end({ code: "lost", message });
  }

  private end(ending: Mp4Ending): void {
    this.close();
    this.onEnd(ending);
  }
}
