import { type Failure, failureOf, streamPath } from "../base/device";
import { repeat } from "../base/lifetime";
import type { Target } from "./transport";

const INTERVAL_MS = 1000;

/** Keeps an image current. `onResult` gets each snapshot's capture time, or why there was no snapshot. */
export function showSnapshots(
  { device, stream, rendition }: Target,
  image: HTMLImageElement,
  onResult: (result: { captureTime: number | undefined } | Failure) => void,
  until: AbortSignal,
): void {
  const fetchOne = async (): Promise<{ jpeg: Blob; captureTime: number | undefined }> => {
    const response = await device.request(streamPath(stream, `snapshot.jpg?${new URLSearchParams({ rendition })}`));
    const captureTime = Date.parse(response.headers.get("Capture-Time") ?? "") || undefined;
    return { jpeg: await response.blob(), captureTime };
  };
  void repeat(INTERVAL_MS, until, async () => {
    const result = await fetchOne().catch(failureOf);
    if (until.aborted) return;
    if ("jpeg" in result) {
      URL.revokeObjectURL(image.src);
      image.src = URL.createObjectURL(result.jpeg);
    }
    onResult(result);
  });
}
