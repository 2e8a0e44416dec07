/** What `play` does: it keeps one session and one player going until it is stopped or the player ends. */
import { setTimeout as sleep } from "node:timers/promises";
import { formatOf } from "../media/rtp/caps";
import { UserError } from "../platform/base/errors";
import { log } from "../platform/base/log";
import { unbracketed } from "../platform/libc/target";
import { type DeviceApi, HttpError, type Wanted } from "./api";
import { TrackFeedback } from "./feedback";
import { patienceFor } from "./pipeline";
import { GstPlayer, type Outcome } from "./player";
import { anyAddress, boundPorts, choosePort, trackPorts } from "./ports";
import { roundTripTo } from "./round-trip";

/** In milliseconds. Each keepalive also shows whether the daemon has restarted, so they are frequent. */
const MAX_KEEPALIVE_INTERVAL_MS = 1000;
const MIN_KEEPALIVE_INTERVAL_MS = 100;
const SILENCE_TIMEOUT_MS = 5000;
const BIND_TIMEOUT_MS = 60_000;
const LINK_CHECK_INTERVAL_MS = 10_000;
/** A link that needs this many times the player's buffer is worth a new window. */
const OUTGROWN = 1.5;

export interface ViewingOptions extends Wanted {
  port: number | undefined;
  sink: string | undefined;
}

interface Receiver {
  player: GstPlayer;
  port: number;
  tracks: string[];
  feedbacks: TrackFeedback[];
  patienceMs: number;
  /** The link needed more at the last check. One check may have met a queue. */
  hasOutgrown?: boolean;
}

export class Viewing {
  private readonly ending = new AbortController();
  private outcome: Outcome | undefined;
  private receiver: Receiver | undefined;
  private session: string | undefined;
  private keepaliveMs = MAX_KEEPALIVE_INTERVAL_MS;
  private examinedAt = 0;
  private linkCheckedAt = 0;
  private trouble: string | undefined;

  constructor(
    private readonly api: DeviceApi,
    private readonly options: ViewingOptions,
  ) {}

  /** A failure before the first session is the user's to mend. Later ones are waited out. */
  async run(): Promise<void> {
    const { signal } = this.ending;
    try {
      await this.join();
      for (;;) {
        await sleep(this.keepaliveMs, undefined, { signal });
        await this.maintain().catch((error) => this.endure(error));
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      await Promise.all([this.leave(), this.closeReceiver()]);
    }
    if (this.outcome?.is === "failed") throw new UserError(this.outcome.reason);
    if (this.outcome) log.info(this.outcome.reason);
  }

  stop(): void {
    this.ending.abort();
  }

  private async join(): Promise<void> {
    const { signal } = this.ending;
    const tracks = await this.api.info(this.options, signal);
    const [{ keepalive }, roundTripMs] = await Promise.all([this.api.status(signal), roundTripTo(this.api.url)]);
    this.keepaliveMs = Math.max(
      MIN_KEEPALIVE_INTERVAL_MS,
      Math.min(MAX_KEEPALIVE_INTERVAL_MS, (keepalive * 1000) / 3 || MAX_KEEPALIVE_INTERVAL_MS),
    );
    if (this.receiver?.tracks.join() !== tracks.join()) await this.closeReceiver();
    const { port, feedbacks } = this.receiver ?? (await this.openReceiver(tracks, roundTripMs));
    signal.throwIfAborted();
    const addresses = await Bun.dns.lookup(unbracketed(this.api.url.hostname), { backend: "system" }).catch(() => []);
    const { id, rtcpPorts } = await this.api.start(port, this.options);
    this.session = id;
    for (const [index, feedback] of feedbacks.entries()) {
      const rtcpPort = rtcpPorts[index];
      feedback.sendTo(rtcpPort ? addresses.map(({ address }) => ({ address, port: rtcpPort })) : []);
    }
    this.examinedAt = this.linkCheckedAt = performance.now();
    this.trouble = undefined;
    log.info(`session ${this.session}: receiving from ${this.api.url.host} on UDP port ${port}`);
  }

  private async leave(): Promise<void> {
    const { session } = this;
    this.session = undefined;
    // A device that cannot be told lets the session expire.
    if (session) await this.api.stop(session).catch(() => {});
  }

  private async maintain(): Promise<void> {
    if (!this.session) return this.join();
    try {
      await this.api.alive(this.session, this.ending.signal);
    } catch (error) {
      if (!(error instanceof HttpError && error.status === 400)) throw error;
      log.info("the device has ended the session; starting a new one");
      this.session = undefined;
      return this.join();
    }
    const silence = this.receiver?.player.silence ?? Number.POSITIVE_INFINITY;
    if (silence < this.keepaliveMs) this.trouble = undefined;
    if (Math.min(silence, performance.now() - this.examinedAt) > SILENCE_TIMEOUT_MS) await this.examine();
    else if (performance.now() - this.linkCheckedAt > LINK_CHECK_INTERVAL_MS) await this.checkLink();
  }

  /** A sink of the user's is not opened again, since it may be a file. */
  private async checkLink(): Promise<void> {
    const { receiver } = this;
    this.linkCheckedAt = performance.now();
    if (!receiver || this.options.sink !== undefined) return;
    const hadOutgrown = receiver.hasOutgrown;
    const needed = patienceFor(receiver.tracks, false, await roundTripTo(this.api.url));
    receiver.hasOutgrown = needed > OUTGROWN * receiver.patienceMs;
    if (!hadOutgrown || !receiver.hasOutgrown) return;
    log.info("the round trip has grown, so the player starts again with a longer buffer");
    await Promise.all([this.leave(), this.closeReceiver()]);
    await this.join();
  }

  /** Finds out why a live session shows nothing. */
  private async examine(): Promise<void> {
    this.examinedAt = performance.now();
    const { streams } = await this.api.status(this.ending.signal);
    const stream = streams.find(({ name }) => name === this.options.stream) ?? streams[0];
    if (stream?.state !== "playing")
      throw new UserError(`the device has no picture: ${stream?.error ?? stream?.state}`);
    const tracks = await this.api.info(this.options, this.ending.signal);
    if (this.receiver?.player.silence === undefined && this.receiver?.tracks.join() === tracks.join()) {
      throw new UserError(
        `the device is sending, but nothing is decoded: is UDP port ${this.receiver.port} open here?`,
      );
    }
    // A reload has changed the codec, or the decoder has lost its way.
    await Promise.all([this.leave(), this.closeReceiver()]);
    await this.join();
  }

  private endure(error: unknown): void {
    const hopeless = !(error instanceof UserError) || (error instanceof HttpError && error.isAboutAccess);
    if (hopeless || this.ending.signal.aborted) throw error;
    if (error.message !== this.trouble) log.warning(`${error.message} (still trying)`);
    this.trouble = error.message;
  }

  /** Returns once the player listens, so that the first packets, which hold a key frame, are not lost. */
  private async openReceiver(tracks: string[], roundTripMs: number): Promise<Receiver> {
    const port = choosePort(this.options.port, tracks.length);
    const { sink } = this.options;
    const patienceMs = patienceFor(tracks, sink !== undefined, roundTripMs);
    const feedbacks = tracks.map((caps) => new TrackFeedback(formatOf(caps).clockRate, patienceMs));
    const copyPorts = await Promise.all(feedbacks.map((feedback, index) => feedback.open(port + 2 * index + 1)));
    const source = { kind: "udp", address: anyAddress(), port, copyPorts, roundTripMs } as const;
    const player = await GstPlayer.start(source, tracks, sink).catch((error) => {
      for (const feedback of feedbacks) feedback.close();
      throw error;
    });
    const receiver = { player, port, tracks, feedbacks, patienceMs };
    this.receiver = receiver;
    void player.firstFrame.then(() => log.info(`playing, with a buffer of ${patienceMs} ms`));
    void player.ended.then((outcome) => {
      if (this.receiver !== receiver) return;
      this.outcome = outcome;
      this.stop();
    });
    const deadline = performance.now() + BIND_TIMEOUT_MS;
    while (!boundPorts().isSupersetOf(new Set(trackPorts(port, tracks.length)))) {
      if (performance.now() > deadline) throw new UserError(`the player did not open UDP port ${port}`);
      await sleep(20, undefined, { signal: this.ending.signal });
    }
    return receiver;
  }

  private async closeReceiver(): Promise<void> {
    const { player, feedbacks = [] } = this.receiver ?? {};
    for (const feedback of feedbacks) feedback.close();
    this.receiver = undefined;
    await player?.stop();
  }
}
