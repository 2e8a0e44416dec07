/** The commands that take photos: those of the camera protocol, and the older ones that missions still use. */
import { Refusal } from "../../platform/base/refusal";
import type { Action, Request } from "./action";
import { MAV_CMD } from "./messages";
import { MIN_INTERVAL_MS } from "./photos";
import { isFromAutopilot } from "./repeats";

/** A day, which is well within what a timer can wait. */
const MAX_INTERVAL_MS = 86_400_000;

async function takeOne({ camera, command, afterAck }: Request): Promise<void> {
  const photo = await camera.shutter.release(command);
  if (photo) afterAck(() => camera.announce(photo));
}

/** A single photo. If the autopilot asks for it, the autopilot may be counting the survey's spacing itself. */
function trigger(request: Request): Promise<void> {
  if (isFromAutopilot(request.command)) request.camera.survey.giveWay();
  return takeOne(request);
}

/** 1 is on, 0 is off, and -1 leaves it as it is. */
function switchOf(value: number): boolean | undefined {
  if (![-1, 0, 1].includes(value)) throw new Refusal("bad_request", `cannot switch its trigger to ${value}`);
  return value < 0 ? undefined : value === 1;
}

export const TRIGGERS: Record<number, Action> = {
  [MAV_CMD.imageStartCapture]: {
    cameraParam: 0,
    async run(request, [, seconds, count]) {
      if (!(seconds >= 0 && seconds < Infinity && count >= 0 && Number.isInteger(count)))
        throw new Refusal("bad_request", `cannot take ${count} photos ${seconds} s apart`);
      // With no interval, a count of 0 is a parameter that was left out rather than a wish to fill the disk.
      if (count === 1 || (count === 0 && seconds === 0)) return trigger(request);
      const { camera, afterAck } = request;
      const photo = await camera.photos.startSeries(seconds, count || Infinity);
      if (photo) afterAck(() => camera.announce(photo));
    },
  },
  // IMAGE_STOP_CAPTURE
  2001: {
    cameraParam: 0,
    run({ camera }) {
      camera.photos.stopSeries();
      camera.survey.stop();
    },
  },
  [MAV_CMD.digicamControl]: {
    run(request, [, , , , shoot]) {
      if (shoot !== 1) throw new Refusal("unsupported", "has only the shutter of DO_DIGICAM_CONTROL");
      return trigger(request);
    },
  },
  // DO_SET_CAM_TRIGG_DIST. PX4 also takes -1 for the end.
  206: {
    cameraParam: 3,
    async run(request, [metres, , shoot]) {
      const { stream, survey } = request.camera;
      stream.requireNativeEngine("photos");
      if (!(metres === -1 || (metres >= 0 && metres < Infinity)))
        throw new Refusal("bad_request", `cannot take photos ${metres} m apart`);
      survey.change(
        metres > 0
          ? { spacing: { metres }, isEnabled: true, isPaused: false }
          : { spacing: undefined, isEnabled: false },
      );
      if (shoot !== 1) return;
      survey.countFromHere();
      await takeOne(request);
    },
  },
  // DO_SET_CAM_TRIGG_INTERVAL. It starts nothing, and 0 and -1 mean "not given".
  214: {
    cameraParam: 2,
    run({ camera }, [ms]) {
      camera.stream.requireNativeEngine("photos");
      if (!(ms === -1 || (ms >= 0 && ms <= MAX_INTERVAL_MS)))
        throw new Refusal("bad_request", `cannot take photos ${ms} ms apart`);
      if (ms > 0) camera.survey.change({ spacing: { ms: Math.max(MIN_INTERVAL_MS, ms) } });
    },
  },
  // DO_TRIGGER_CONTROL. PX4 pauses with it when a mission is interrupted.
  2003: {
    cameraParam: 3,
    run({ camera }, [enable, , pause]) {
      camera.stream.requireNativeEngine("photos");
      const [isEnabled, isPaused] = [switchOf(enable), switchOf(pause)];
      camera.survey.change({
        ...(isEnabled !== undefined && { isEnabled }),
        ...(isPaused !== undefined && { isPaused }),
      });
    },
  },
};
