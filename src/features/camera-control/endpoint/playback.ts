/** The endpoint's player of the camera's RTSP URL. */

import { DeviceApi, HttpError } from "../../../client/api";
import { GstPlayer } from "../../../client/player";
import { roundTripTo } from "../../../client/round-trip";
import { openTunnel } from "../../../client/tunnel";
import { messageOf, UserError } from "../../../platform/base/errors";
import { log } from "../../../platform/base/log";

const FIRST_FRAME_TIMEOUT_MS = 20_000;
const SILENCE_CHECK_MS = 2000;

type State =
  | { is: "stopped"; reason: string | undefined }
  | { is: "starting"; url: Promise<string>; cancel: AbortController }
  | { is: "playing"; url: string; player: GstPlayer; watchdog: Timer };

export class Playback {
  private state: State = { is: "stopped", reason: undefined };

  constructor(
    private readonly api: DeviceApi,
    private readonly sink: string | undefined,
    private readonly changed: () => void,
  ) {}

  get summary(): { playback: State["is"]; reason?: string } {
    return { playback: this.state.is, reason: this.state.is === "stopped" ? this.state.reason : undefined };
  }

  /** Gives the URL once a frame is decoded. Callers that overlap share one player. */
  async play(): Promise<string> {
    if (this.state.is !== "stopped") return this.state.url;
    const cancel = new AbortController();
    const url = this.start(cancel.signal).catch((error) => {
      const reason = cancel.signal.aborted ? undefined : messageOf(error);
      this.enter({ is: "stopped", reason });
      throw reason === undefined ? new UserError("Playback was stopped before the first frame") : error;
    });
    this.enter({ is: "starting", url, cancel });
    return url;
  }

  /** False if nothing was playing. */
  async stop(reason?: string): Promise<boolean> {
    const { state } = this;
    if (state.is === "starting") {
      state.cancel.abort();
      await state.url.catch(() => {});
    } else if (state.is === "playing") {
      clearInterval(state.watchdog);
      log.info(`playback has stopped${reason ? `: ${reason}` : ""}`);
      this.enter({ is: "stopped", reason });
      await state.player.stop();
    }
    return state.is !== "stopped";
  }

  private enter(state: State): void {
    this.state = state;
    this.changed();
  }

  private async requireStreaming(): Promise<void> {
    const { camera_status, streaming } = await this.api.camera("STATUS");
    if (camera_status !== "active") throw new UserError("Camera not initialized");
    if (streaming !== "true") throw new UserError('Streaming is disabled; send "enable" first');
  }

  /** A player's command line is open to every local user, so the token goes there only if viewing needs one. */
  private async viewingToken(signal: AbortSignal): Promise<string | undefined> {
    if (!this.api.token) return undefined;
    return new DeviceApi(this.api.url, undefined, this.api.ca).status(signal).then(
      () => undefined,
      (error) => (error instanceof HttpError ? this.api.token : Promise.reject(error)),
    );
  }

  private async start(cancelled: AbortSignal): Promise<string> {
    await this.requireStreaming();
    const { tls, streams, ...plain } = await this.api.status(cancelled);
    const secure = this.api.url.protocol === "https:" ? tls : undefined;
    const { rtsp_port } = secure ?? plain;
    if (rtsp_port === null) throw new UserError("The camera serves no RTSP; see [rtsp] in its config, and its log");
    const { hostname } = this.api.url;
    const path = encodeURIComponent(streams[0]?.name ?? "stream");
    const url = `${secure ? "rtsps" : "rtsp"}://${hostname}:${rtsp_port}/${path}`;
    const tracks = await this.api.info({}, cancelled);
    const token = await this.viewingToken(cancelled);
    const roundTripMs = await roundTripTo(this.api.url);
    const tunnel = secure && (await openTunnel(hostname, rtsp_port, this.api.ca));
    const source = { kind: "rtsp", url: tunnel ? `rtspt://127.0.0.1:${tunnel.port}/${path}` : url, token } as const;
    const starting = GstPlayer.start({ ...source, roundTripMs }, tracks, this.sink);
    const closeTunnel = (): void => tunnel?.close();
    starting.then(({ ended }) => ended).then(closeTunnel, closeTunnel);
    const player = await starting;
    try {
      await firstFrameOf(player, cancelled);
      cancelled.throwIfAborted();
    } catch (error) {
      await player.stop();
      throw error;
    }
    const end = (reason: string): unknown =>
      this.state.is === "playing" && this.state.player === player && this.stop(reason);
    void player.ended.then(({ reason }) => end(reason));
    // A camera that loses power closes no connection. One that is only restarting its pipeline is waited for.
    const watchdog = setInterval(() => {
      if ((player.silence ?? 0) > SILENCE_CHECK_MS) this.requireStreaming().catch((error) => end(messageOf(error)));
    }, SILENCE_CHECK_MS);
    log.info(`playing ${url}`);
    this.enter({ is: "playing", url, player, watchdog });
    return url;
  }
}

function firstFrameOf(player: GstPlayer, cancelled: AbortSignal): Promise<void> {
  const { promise, resolve, reject } = Promise.withResolvers<void>();
  const fail = (reason: string): void => reject(new UserError(`Cannot play: ${reason}`));
  const deadline = setTimeout(fail, FIRST_FRAME_TIMEOUT_MS, `no frame came in ${FIRST_FRAME_TIMEOUT_MS / 1000} s`);
  void player.firstFrame.then(resolve);
  void player.ended.then(({ reason }) => fail(reason));
  if (cancelled.aborted) reject(cancelled.reason);
  cancelled.addEventListener("abort", () => reject(cancelled.reason));
  return promise.finally(() => clearTimeout(deadline));
}
