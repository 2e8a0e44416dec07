/**
 * An RTSP camera as a source. rtspsrc is not used: it rewrites the camera's timestamps after a stall, starts a new track
 * for a new SSRC, fails as a whole for one track, knows no digest but MD5, and does not say why a connection failed.
 */
import type { CameraTrack } from "../../../media/camera/camera-track";
import { UserError } from "../../../platform/base/errors";
import { percentDecoded } from "../../../platform/base/url-parts";
import type { AppSrc } from "../../../platform/gst/frames";
import type { Pipeline } from "../../../platform/gst/pipeline";
import { addressOf } from "../../../platform/libc/descriptors";
import type { Attendant } from "../../attendant";
import { nameOf, type Server, serverOf } from "../reach";
import { planAudio } from "./audio";
import { RtspClient } from "./client";
import { Refused, Session, type Transport } from "./session";

/** With the transports to try, in order. Over UDP a camera's large key frames overflow buffers, and TLS does not cover it. */
const SCHEMES: Record<string, Transport[]> = {
  rtsp: ["TCP", "UDP"],
  rtspt: ["TCP"],
  rtspu: ["UDP"],
  rtsps: ["TCP"],
  rtspst: ["TCP"],
};
const URL_PARTS = /^(\w+):\/\/(?:([^/?]*)@)?(.*)$/s;
const MAX_REDIRECTS = 4;
const BUSY_PAUSE_MS = 1000;
/** The pipeline's time starts this far back, since a camera may begin with older frames. */
const HEAD_START_MS = 60_000;
const MAX_QUEUED_BYTES = 64 << 20;

/** The camera sends only SRTP, which GStreamer's own source can read. */
export class NeedsSrtp extends UserError {}

const transportsFor = (url: string): Transport[] | undefined => SCHEMES[url.slice(0, url.indexOf(":")).toLowerCase()];

export const isCameraUrl = (url: string): boolean => transportsFor(url) !== undefined;

export class Camera implements Attendant {
  readonly needsEventLoop = true;
  video: CameraTrack | undefined;
  audio: { track: CameraTrack; isDecoded: boolean } | undefined;
  private session: Session | undefined;
  private isPlaying = false;
  private omission: string | undefined;
  private readonly inputs = new Map<CameraTrack, AppSrc>();
  /** What turns a time of ours into the pipeline's. It is whole milliseconds, so that the ticks stay exact. */
  private readonly offsetMs = HEAD_START_MS - Math.round(performance.now());
  private passedOnAt: number | undefined;

  constructor(
    private url: string,
    private readonly fingerprint: string | undefined,
  ) {}

  get descriptors(): number[] {
    return this.session?.descriptors ?? [];
  }

  get warning(): string | undefined {
    const type = this.audio?.track.strangeType;
    if (type === undefined) return this.omission;
    return `its audio is left out: the camera sends payload type ${type}, where ${this.audio?.track.offered.encoding} was set up`;
  }

  get silence(): string | undefined {
    const { session, video, passedOnAt } = this;
    if (!session) return undefined;
    if (!this.isPlaying) return `${nameOf(session.client.server)} has not answered ${session.step}`;
    const lead = video ?? (this.audio?.track as CameraTrack);
    if (lead.received === 0) return `the camera accepted PLAY, and has sent no ${lead.offered.media}`;
    if (lead.strangeType !== undefined)
      return `the camera sends payload type ${lead.strangeType}, which it does not describe`;
    if (passedOnAt !== undefined && performance.now() - passedOnAt > 1000)
      return `the connection is open, but the camera's ${lead.offered.media} has stopped coming`;
    return `the camera has sent ${lead.received} packets, but they make no whole ${lead.format?.encoding ?? "video"} picture with its parameter sets`;
  }

  /** Resolves once the camera plays. What it refuses is tried again another way, on a new connection. */
  async start(): Promise<void> {
    let transports = transportsFor(this.url) as Transport[];
    let hasAudio = true;
    let refusal = "";
    let refusedPlays = 0;
    for (let redirects = 0; !this.isPlaying; ) {
      try {
        await this.negotiate(transports[0] as Transport, hasAudio);
      } catch (error) {
        const step = this.session?.step ?? "";
        this.close();
        if (!(error instanceof UserError) || error instanceof NeedsSrtp) throw error;
        const target = error instanceof Refused && error.reply.status < 400 && error.reply.headers.get("location")?.[0];
        if (target && redirects++ < MAX_REDIRECTS) this.redirect(target);
        // A camera that is busy, or has just started, may refuse once.
        else if (step === "PLAY" && error instanceof Refused && refusedPlays++ === 0) await Bun.sleep(BUSY_PAUSE_MS);
        else if (this.video && hasAudio && (step.includes("audio") || (this.audio && error instanceof Refused))) {
          hasAudio = false;
          this.omission = `its audio is left out: ${error.message}${step === "PLAY" ? ", and then played the video alone" : ""}`;
        } else if (step.startsWith("SETUP") && transports.length > 1) {
          transports = transports.slice(1);
          refusal = `${error.message}, and `;
        } else throw new UserError(refusal + error.message);
      }
    }
  }

  /** From now on, each track's packets go to the source named after its media. Call it before the pipeline starts. */
  feed(pipeline: Pipeline, inputs: [CameraTrack, AppSrc][]): void {
    pipeline.setRunningTime(performance.now() + this.offsetMs);
    for (const [track, input] of inputs) {
      track.isSettled = true;
      this.inputs.set(track, input);
    }
  }

  /** The audio's packets go nowhere from now on. */
  dropAudio(reason: string): void {
    if (this.audio) this.inputs.delete(this.audio.track);
    this.omission ??= `its audio is left out: ${reason}`;
  }

  advance(now: number): number {
    if (!this.isPlaying) return Infinity;
    let wake = (this.session as Session).advance(now);
    for (const track of [this.video, this.audio?.track]) {
      const input = track && this.inputs.get(track);
      // Until there is a pipeline, the video waits in its track.
      if (!track || (!input && track === this.video)) continue;
      const packets = track.take(now);
      for (const { packet, time } of input ? packets : [])
        input?.pushPackets(addressOf(packet), [packet.length], Math.max(0, time + this.offsetMs));
      if (packets.length > 0 && track === (this.video ?? track)) this.passedOnAt = now;
      if ((input?.queuedBytes ?? 0) > MAX_QUEUED_BYTES)
        throw new UserError("the pipeline has stopped taking the camera's packets");
      wake = Math.min(wake, track.dueAt);
    }
    return wake;
  }

  close(): void {
    this.session?.close();
    this.session = undefined;
    this.isPlaying = false;
  }

  private async negotiate(transport: Transport, hasAudio: boolean): Promise<void> {
    const [, , login, rest] = this.url.match(URL_PARTS) ?? [];
    const [user = "", password = ""] = login?.split(/:(.*)/s, 2).map(percentDecoded) ?? [];
    const server = serverOf(this.url, this.fingerprint) as Server;
    const session = new Session(
      new RtspClient(server, login === undefined ? undefined : { user: user.replace(/\p{Cc}/gu, ""), password }),
    );
    this.session = session;
    this.video = this.audio = undefined;
    const offer = await session.describe(`${server.isTls ? "rtsps" : "rtsp"}://${rest}`);
    const plan = hasAudio ? planAudio(offer.audio) : undefined;
    if (plan && "omission" in plan) this.omission = plan.omission;
    if (!offer.video && !(plan && "track" in plan))
      throw new UserError(this.omission ?? "the camera describes neither video nor audio");
    this.video =
      offer.video &&
      (await session.setUp(offer.video, transport).catch((error) => {
        throw offer.isEncrypted && error instanceof Refused ? new NeedsSrtp() : error;
      }));
    if (plan && "track" in plan)
      this.audio = { ...plan, track: await session.setUp(plan.track, transport, this.video) };
    await session.play();
    this.isPlaying = true;
  }

  /** The login goes along only to the same host, and TLS is never given up. */
  private redirect(target: string): void {
    const from = serverOf(this.url) as Server;
    const to = isCameraUrl(target) ? serverOf(target) : undefined;
    if (!to || (from.isTls && !to.isTls))
      throw new UserError(`the camera redirects to a URL that is not ${from.isTls ? "rtsps" : "RTSP"}`);
    const login = to.host === from.host && !target.match(URL_PARTS)?.[2] && this.url.match(URL_PARTS)?.[2];
    this.url = login ? target.replace("://", () => `://${login}@`) : target;
  }
}
