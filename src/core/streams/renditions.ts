import { MAIN_RENDITION } from "../../api/constants";
import { Refusal } from "../../platform/base/refusal";
import { hintAmong } from "../../platform/base/suggest";
import type { Assembly } from "../../worker/protocol/jobs";
import { MAX_TRACK_NUMBERS, MAX_TRACKS } from "../../worker/protocol/messages";
import { type RenditionCodec, recipeOf } from "../../worker/protocol/renditions";
import type { RenditionConfig } from "../config/config";
import { Rendition, type RenditionHost, type RenditionPlan } from "./rendition";

/** No device that needs an automatic rendition can encode more than this for a mere viewer. */
const MAX_AUTOMATIC_HEIGHT = 1080;

/** What an automatic rendition is wanted for. */
export interface Need extends Pick<RenditionPlan, "isTentative" | "owner"> {
  /** The configured rendition whose size it has, or nothing for that of `main`. */
  like: Rendition | undefined;
  codec: RenditionCodec;
  reason: string;
}

const nameFor = ({ like, codec, owner }: Need): string =>
  `${like?.name ?? MAIN_RENDITION}.${owner ?? codec.toLowerCase()}`;

/** One stream's renditions: the configured ones, and the automatic ones that are running. */
export class Renditions {
  all: Rendition[] = [];
  private readonly host: RenditionHost;
  private lastTrack = MAX_TRACKS - 1;

  constructor(stream: RenditionHost) {
    this.host = {
      ...stream,
      changed: (rendition) => {
        if (rendition.isAutomatic && rendition.state.kind === "idle") this.drop(rendition);
        stream.changed(rendition);
      },
    };
  }

  get configured(): Rendition[] {
    return this.all.filter(({ isAutomatic }) => !isAutomatic);
  }

  get automatic(): Rendition[] {
    return this.all.filter(({ isAutomatic }) => isAutomatic);
  }

  at(track: number): Rendition | undefined {
    return this.all.find((rendition) => rendition.track === track);
  }

  get(name: string): Rendition {
    const found = this.configured.find((rendition) => rendition.name === name);
    if (found) return found;
    const names = [MAIN_RENDITION, ...this.configured.map((rendition) => rendition.name)];
    throw new Refusal("not_found", `no rendition "${name.slice(0, 80)}"${hintAmong(name, names)}`);
  }

  configure(configs: RenditionConfig[], { renditionBitrates }: Assembly): void {
    const plans = configs.map((config) => ({
      name: config.name,
      recipe: recipeOf(config),
      ownBitrate: renditionBitrates?.[config.name],
    }));
    for (const rendition of this.configured) {
      const plan = plans.find(({ name }) => name === rendition.name);
      const twins = this.all.filter(({ name }) => name.startsWith(`${rendition.name}.`));
      if (!Bun.deepEquals(plan?.recipe, rendition.plan.recipe)) for (const twin of twins) this.remove(twin);
      if (plan) rendition.replan(plan);
      else this.remove(rendition);
    }
    const ordered = plans.map((plan) => this.all.find(({ name }) => name === plan.name) ?? this.add(plan));
    this.all = [...ordered, ...this.automatic];
  }

  /** The automatic rendition for this need, if it is running. */
  findFor(need: Need): Rendition | undefined {
    return this.all.find(({ name }) => name === nameFor(need));
  }

  /** Hold it at once: it lasts for as long as it runs. */
  addFor(need: Need): Rendition {
    const { like, codec, reason, isTentative, owner } = need;
    const { height = MAX_AUTOMATIC_HEIGHT, framerate, bitrate } = { ...like?.recipe, ...like?.facts };
    return this.add({ name: nameFor(need), recipe: { codec, height, framerate, bitrate }, reason, isTentative, owner });
  }

  /** Ends it for its viewers too. */
  remove(rendition: Rendition): void {
    rendition.removed.emit();
    rendition.stop();
    this.drop(rendition);
  }

  private add(plan: RenditionPlan): Rendition {
    // A number is not used again at once, since a viewer of `auto` may still be on its way from the last one that had it.
    do this.lastTrack = this.lastTrack + 1 < MAX_TRACK_NUMBERS ? this.lastTrack + 1 : MAX_TRACKS;
    while (this.at(this.lastTrack));
    const rendition = new Rendition(this.lastTrack, plan, this.host);
    this.all.push(rendition);
    return rendition;
  }

  private drop(rendition: Rendition): void {
    this.all = this.all.filter((other) => other !== rendition);
  }
}
