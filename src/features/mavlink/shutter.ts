/** Makes one photo of one trigger, which may come as several commands. */
import type { Clock } from "../../platform/base/clock";
import { MAV_CMD } from "./messages";
import { MIN_INTERVAL_MS, type Photo } from "./photos";
import type { Command } from "./repeats";

/** PX4 sends a command again after 500 ms, so that is how late a lost one comes. */
const LATE_CAPTURE_MS = 1000;

interface Shot {
  at: number;
  sender: string | undefined;
  /** An IMAGE_START_CAPTURE has been counted as this photo's. */
  isClaimed: boolean;
  photo: Promise<Photo>;
}

/**
 * PX4 passes a mission's DO_DIGICAM_CONTROL or DO_SET_CAM_TRIGG_DIST on to the camera, and obeys it as well. Its
 * trigger then sends IMAGE_START_CAPTURE, and another DO_DIGICAM_CONTROL. ArduPilot likewise both forwards and obeys a
 * command to all components. Nothing but their timing ties these together.
 */
export class Shutter {
  private last: Shot | undefined;

  constructor(
    private readonly take: () => Promise<Photo>,
    private readonly clock: Clock,
  ) {}

  /** Resolves with the photo, or with nothing if an earlier trigger's stands for it. Either way it shares the failure. */
  async release(command?: Pick<Command, "id" | "from">): Promise<Photo | undefined> {
    const { last } = this;
    const at = this.clock.now();
    const sender = command && [command.from.system, command.from.component].join();
    const isCapture = command?.id === MAV_CMD.imageStartCapture;
    const window = isCapture && sender === last?.sender ? LATE_CAPTURE_MS : MIN_INTERVAL_MS;
    // Two IMAGE_START_CAPTUREs are always two photos: Repeats has taken out the retries.
    if (!last || at - last.at >= window || (isCapture && last.isClaimed)) {
      this.last = { at, sender, isClaimed: isCapture, photo: this.take() };
      return this.last.photo;
    }
    if (isCapture) this.last = { ...last, at, isClaimed: true };
    await last.photo;
    return undefined;
  }
}
