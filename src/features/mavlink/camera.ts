/** One stream as a MAVLink camera: its state, and the messages that tell of it. */
import { version } from "../../../package.json";
import type { StreamState } from "../../api/types";
import type { Services } from "../../core/services";
import type { Stream } from "../../core/streams/stream";
import { sourceShapeOf } from "../../media/pipeline/shape";
import { Alarm, withTimeout } from "../../platform/base/clock";
import { log, logBug } from "../../platform/base/log";
import { Refusal } from "../../platform/base/refusal";
import { announcedQualities } from "./config";
import { modelOf, VENDOR, versionOf } from "./definition";
import { MESSAGES, type Outgoing, timeBootMs } from "./messages";
import { ParameterServer } from "./parameter-server";
import { type Photo, Photos } from "./photos";
import { Repeats } from "./repeats";
import { Shutter } from "./shutter";
import { statusTexts } from "./status-text";
import type { Storage } from "./storage";
import { Survey } from "./survey";
import { poseFields } from "./telemetry";
import { NO_AUTOPILOT, type Vehicle } from "./vehicle";
import { hasVideo, type VideoStream, videoStreamsOf } from "./video-streams";
import type { Videos } from "./videos";

const MAV_TYPE_CAMERA = 30;
/** MAV_STATE: standby, active and critical. */
const STATES: Record<StreamState, number> = { disabled: 3, idle: 3, starting: 4, playing: 4, retrying: 5 };
/** CAMERA_CAP_FLAGS. `photos` also says that there are modes, survey among them, and that any capture works in each. */
const CAN = { record: 1, photos: 2 | 4 | 8 | 16 | 32, stream: 256 };
/** CAMERA_MODE */
export const MODE = { photo: 0, video: 1, survey: 2 };
const DESCRIBE_TIMEOUT_MS = 5000;
/** Describing an idle stream opens its camera, which is not done for every request while that fails. */
const DESCRIBE_INTERVAL_MS = 10_000;
const MAX_STATUS_RATE_HZ = 5;

/** Where one peer reaches our servers. */
export interface Origins {
  http: string;
  rtsp: string | undefined;
}

export interface CameraContext {
  services: Services;
  /** False under the gst-launch engine, which has no recording, photos or controls. */
  isNative: boolean;
  vehicle: Vehicle;
  videos: Videos;
  storage: Storage;
  /** To every peer. */
  broadcast(component: number, message: Outgoing | ((origins: Origins) => Outgoing)): void;
}

export class Camera {
  /** It only chooses which button a ground station shows. */
  mode = MODE.video;
  readonly photos: Photos;
  readonly shutter: Shutter;
  readonly survey: Survey;
  readonly parameters: ParameterServer;
  readonly repeats: Repeats;
  private readonly statusAlarm: Alarm;
  /** The latest attempt, with the error of the last one that has ended. */
  private describing: { at: number; done?: Promise<unknown>; error: string | undefined } | undefined;
  private readonly unsubscribe: () => void;
  private recordingId: string | undefined;
  private toldCapture: string;
  private toldState: StreamState | undefined;
  private toldLackOfPosition = false;
  private lastExplanation: string | undefined;

  constructor(
    readonly stream: Stream,
    /** It changes when a reload moves the stream. */
    public component: number,
    readonly context: CameraContext,
  ) {
    const { clock } = context.services;
    const { recordings } = context.services.offered;
    this.repeats = new Repeats(clock);
    this.statusAlarm = new Alarm(clock);
    this.parameters = new ParameterServer(context.isNative ? stream.controls : undefined, ({ message }) =>
      this.explain(message),
    );
    this.photos = new Photos(stream, {
      clock,
      recordings,
      report: (photo, failure) => {
        this.announce(photo);
        if (failure) this.explain(failure.message);
      },
    });
    this.shutter = new Shutter(() => this.photos.take(), clock);
    this.survey = new Survey({
      clock,
      vehicle: context.vehicle,
      keepRunning: () => stream.keepRunning(),
      trigger: () => void this.takeSurveyPhoto().catch(logBug),
    });
    this.toldCapture = this.captureState;
    this.unsubscribe = stream.replacing.on(() => {
      this.describing = undefined;
    });
  }

  /** Call each second. Besides the heartbeat it tells of what has changed, by whatever way. */
  beat(): void {
    const { failure } = this;
    const state = failure ? "retrying" : this.stream.state;
    const fields = { type: MAV_TYPE_CAMERA, autopilot: NO_AUTOPILOT, systemStatus: STATES[state], mavlinkVersion: 3 };
    this.broadcast({ name: "HEARTBEAT", fields });
    if (failure && this.toldState !== "retrying") this.explain(`fails: ${failure}`);
    if (state !== "starting") this.toldState = state;
    const { lacksPosition } = this.survey;
    if (lacksPosition && !this.toldLackOfPosition)
      this.explain("cannot count the distance: no position from the autopilot");
    this.toldLackOfPosition = lacksPosition;
    for (const value of this.parameters.takeChanges()) this.broadcast(value);
    if (this.captureState !== this.toldCapture) this.broadcastCaptureStatus();
    this.toldCapture = this.captureState;
    this.followRecording().catch(logBug);
  }

  /** Waits, within a bound, until the picture's size is known. A stream that fails is told of with what is known. */
  async describe(): Promise<void> {
    const { stream } = this;
    const { clock } = this.context.services;
    if (stream.formats || (stream.state !== "idle" && stream.state !== "starting")) return;
    if (!this.describing || clock.now() - this.describing.at > DESCRIBE_INTERVAL_MS) {
      const attempt: Camera["describing"] = { at: clock.now(), error: this.describing?.error };
      const settle = (error?: string): void => {
        attempt.error = error;
      };
      const described = stream.describe().then(
        () => settle(),
        (error) => settle(Refusal.from(error).message),
      );
      attempt.done = withTimeout(described, DESCRIBE_TIMEOUT_MS, clock);
      this.describing = attempt;
    }
    await this.describing.done;
  }

  async information(origins: Origins): Promise<Outgoing> {
    const { stream, context } = this;
    const streams = await this.videoStreams(origins);
    const parameters = await this.parameters.refreshed();
    const shape = stream.pictureCaps ? sourceShapeOf(stream.pictureCaps) : undefined;
    const captures = context.isNative ? CAN.record | (hasVideo(stream) ? CAN.photos : 0) : 0;
    // QGroundControl never asks for the video of a camera whose file has no parameter.
    const hasDefinition = parameters.length > 0 && context.services.config().api.view_token === undefined;
    const uri = `${origins.http}/api/v1/streams/${encodeURIComponent(stream.name)}/mavlink.xml`;
    const [major = 0, minor = 0, patch = 0] = version.split(".").map((part) => Number.parseInt(part, 10));
    return {
      name: "CAMERA_INFORMATION",
      fields: {
        timeBootMs: timeBootMs(),
        vendorName: VENDOR,
        modelName: modelOf(stream.name),
        firmwareVersion: major | (minor << 8) | (patch << 16),
        focalLength: Number.NaN,
        sensorSizeH: Number.NaN,
        sensorSizeV: Number.NaN,
        resolutionH: shape?.width,
        resolutionV: shape?.height,
        flags: captures | (streams.length > 0 ? CAN.stream : 0),
        camDefinitionVersion: hasDefinition ? versionOf(parameters) : 0,
        camDefinitionUri: hasDefinition ? this.whole(uri, MESSAGES.CAMERA_INFORMATION.fields.camDefinitionUri) : "",
      },
    };
  }

  async videoStreams({ rtsp }: Origins): Promise<VideoStream[]> {
    await this.describe();
    const field = MESSAGES.VIDEO_STREAM_INFORMATION.fields.uri;
    const qualities = announcedQualities(this.stream.config, this.context.services.config().mavlink);
    return videoStreamsOf(this.stream, qualities, rtsp, this.failure !== undefined).map((each) => ({
      ...each,
      uri: this.whole(each.uri, field),
    }));
  }

  settings(): Outgoing {
    const fields = { timeBootMs: timeBootMs(), modeId: this.mode, zoomLevel: Number.NaN, focusLevel: Number.NaN };
    return { name: "CAMERA_SETTINGS", fields };
  }

  async captureStatus(): Promise<Outgoing> {
    const { storage, videos } = this.context;
    await storage.refresh();
    const recording = videos.of(this.stream);
    const files = recording?.files.filter(({ stream }) => stream === this.stream.name) ?? [];
    return {
      name: "CAMERA_CAPTURE_STATUS",
      fields: {
        timeBootMs: timeBootMs(),
        // 0 is idle, 1 taking a photo, 2 between those of a series or a survey, and 3 taking one of them.
        imageStatus: (this.intervalSeconds === undefined ? 0 : 2) + Number(this.photos.isBusy),
        imageInterval: this.intervalSeconds,
        imageCount: this.photos.count,
        videoStatus: Number(recording !== undefined),
        recordingTimeMs: 1000 * files.reduce((sum, { duration }) => sum + duration, 0),
        availableCapacity: storage.capacity?.availableCapacity,
      },
    };
  }

  imageCaptured({ index, timeBootMs, pose, path }: Photo, { http }: Origins): Outgoing {
    const fileUrl = path && this.whole(http + path, MESSAGES.CAMERA_IMAGE_CAPTURED.fields.fileUrl);
    const fields = { ...poseFields(pose, this.context.vehicle.homeAltitude), timeBootMs, imageIndex: index, fileUrl };
    return { name: "CAMERA_IMAGE_CAPTURED", fields: { ...fields, captureResult: Number(path !== undefined) } };
  }

  announce(photo: Photo): void {
    this.context.broadcast(this.component, (origins) => this.imageCaptured(photo, origins));
  }

  /** For as long as the stream is being recorded. A rate of 0 ends it. */
  sendCaptureStatusAt(rateHz: number): void {
    this.statusAlarm.set(rateHz > 0 ? 1000 / Math.min(rateHz, MAX_STATUS_RATE_HZ) : Infinity, () => {
      if (!this.context.videos.of(this.stream)) return;
      this.broadcastCaptureStatus();
      this.sendCaptureStatusAt(rateHz);
    });
  }

  /** A result has no room for its reason, so the pilot gets that as a message. */
  explain(reason: string): void {
    const text = `${this.stream.name}: ${reason}`;
    (text === this.lastExplanation ? log.debug : log.info)(`MAVLink: ${text}`);
    this.lastExplanation = text;
    for (const message of statusTexts(text)) this.broadcast(message);
  }

  /** A recording goes on. */
  close(): void {
    this.unsubscribe();
    this.photos.stopSeries();
    this.survey.stop();
    this.statusAlarm.clear();
  }

  /** An idle stream does not know that it would fail, but the attempt to describe it does. */
  private get failure(): string | undefined {
    const { state, error } = this.stream.status();
    return error ?? (state === "idle" && !this.stream.formats ? this.describing?.error : undefined);
  }

  /** Tells why a recording has ended by itself. */
  private async followRecording(): Promise<void> {
    const { recordings } = this.context.services.offered;
    const last = this.recordingId;
    if (recordings.inProgress.in_progress.some(({ id }) => id === last) && !recordings.takeOf(this.stream)) return;
    this.recordingId = this.context.videos.of(this.stream)?.id;
    if (last === undefined || last === this.recordingId) return;
    const ended = await recordings.get(last).catch((error) => void Refusal.from(error));
    if (ended?.state === "failed") this.explain(`its recording has failed: ${ended.error}`);
  }

  private async takeSurveyPhoto(): Promise<void> {
    if (!(await this.photos.report(this.shutter.release()))) this.survey.stop();
  }

  /** Between the photos that it takes by itself: 0 if they go by distance, and nothing if it takes none. */
  private get intervalSeconds(): number | undefined {
    const { spacing } = this.survey;
    return this.photos.intervalSeconds || (spacing && ("ms" in spacing ? spacing.ms / 1000 : 0));
  }

  private get captureState(): string {
    return [this.context.videos.of(this.stream) !== undefined, this.intervalSeconds].join();
  }

  private broadcast(message: Outgoing): void {
    this.context.broadcast(this.component, message);
  }

  private broadcastCaptureStatus(): void {
    this.captureStatus().then((status) => this.broadcast(status), logBug);
  }

  /** A URL that is cut short would lead somewhere else. */
  private whole(url: string, field: { text: number }): string {
    if (Buffer.byteLength(url) < field.text) return url;
    this.explain("a URL is too long for MAVLink; shorten [mavlink] host or the stream's name");
    return "";
  }
}
