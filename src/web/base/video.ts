/** WebKit, which every browser on an iPhone is, stalls and buffers again each time that `playbackRate` changes. */
export const CAN_CHANGE_RATE = !navigator.vendor.startsWith("Apple");

export const HAS_FRAME_CALLBACKS = "requestVideoFrameCallback" in HTMLVideoElement.prototype;

export type FrameFacts = Pick<VideoFrameCallbackMetadata, "mediaTime" | "rtpTimestamp">;

/** Calls `onFrame` for each frame that the video shows, or where the browser does not tell, at each repaint. */
export function watchFrames(video: HTMLVideoElement, until: AbortSignal, onFrame: (facts: FrameFacts) => void): void {
  const next = (facts?: FrameFacts): void => {
    if (until.aborted) return;
    if (HAS_FRAME_CALLBACKS) video.requestVideoFrameCallback((_, metadata) => next(metadata));
    else requestAnimationFrame(() => next(video.paused ? undefined : { mediaTime: video.currentTime }));
    if (facts) onFrame(facts);
  };
  next();
}

/** A video that is merely taken off the page keeps its decoder and its connection, of which a browser allows six. */
export function unload(video: HTMLVideoElement): void {
  video.srcObject = null;
  video.removeAttribute("src");
  video.load();
}

/** An iPhone has only the managed kind, and that only for a video with `disableRemotePlayback`. */
export const Source: typeof MediaSource | undefined =
  window.MediaSource ?? (window as { ManagedMediaSource?: typeof MediaSource }).ManagedMediaSource;
