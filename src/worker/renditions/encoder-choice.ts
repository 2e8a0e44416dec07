import { packageOf } from "../../media/diagnose/packages";
import { listElements } from "../../media/pipeline/elements";
import type { Encoder } from "../../media/pipeline/encoders";
import { UserError } from "../../platform/base/errors";
import { Factory } from "../../platform/gst/registry";
import { mediaOf, type RenditionRecipe } from "../protocol/renditions";
import { encodersFor } from "./plan";

/** A plugin that has not loaded by then will not, and making its element says why. */
const LOAD_TIMEOUT_MS = 3000;

/**
 * Goes through the installed encoders, best first, until one works. Being installed proves nothing: a hardware encoder
 * may lack its device, refuse the size, or have no session left.
 */
export class EncoderChoice {
  private readonly left: Encoder[];
  private loading: Factory[] = [];
  private loadedBy = 0;

  /** Throws if none is installed. */
  constructor(
    private readonly recipe: RenditionRecipe,
    now: number,
  ) {
    const known = encodersFor(recipe);
    this.left = known.filter(({ factory }) => Factory.find(factory));
    if (known.length > 0 && this.left.length === 0) {
      const { factory } = known.find(({ label }) => label === "software") ?? (known[0] as Encoder);
      throw new UserError(`no ${recipe.codec} encoder is installed: sudo apt install ${packageOf(factory)}`);
    }
    this.load(now);
  }

  /** Nothing where the recipe leaves no choice. */
  get current(): Encoder | undefined {
    return this.left[0];
  }

  /** Whether the pipeline can be made with no wait for the disk. */
  isReady(now: number): boolean {
    this.loading = this.loading.filter(({ isLoaded }) => !isLoaded);
    return this.loading.length === 0 || now > this.loadedBy;
  }

  /** Gives up the current one. False if there is no other. */
  moveOn(now: number): boolean {
    if (this.left.length <= 1) return false;
    this.left.shift();
    this.load(now);
    return true;
  }

  private load(now: number): void {
    const { pipeline, codec } = this.recipe;
    const own = pipeline ? listElements(pipeline).map(({ factory }) => factory) : [];
    const names = [
      mediaOf(codec) === "audio" ? "audioresample" : "videoscale",
      this.current?.factory ?? [],
      own,
    ].flat();
    this.loading = names.flatMap((name) => Factory.find(name) ?? []).filter(({ isLoaded }) => !isLoaded);
    this.loadedBy = now + LOAD_TIMEOUT_MS;
    for (const factory of this.loading) factory.loadLater();
  }
}
