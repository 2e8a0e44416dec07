import { Refusal } from "../../platform/base/refusal";
import type { Target } from "../../platform/libc/target";
import type { Rendition } from "../streams/rendition";
import { Selection, select } from "../streams/selection";
import type { Session } from "./session";

/**
 * Keeps a UDP viewer of a rendition through a reload that replaces the pipeline. It gets the rendition's video throughout,
 * and the other tracks once the new pipeline has shown which they are.
 */
export function followPipeline(session: Session, target: Target, rendition: Rendition): void {
  const { stream } = session;
  let pipelines = 0;
  let selectedFor = 0;
  let isSelecting = false;

  const use = async (selection: Selection): Promise<void> => {
    session.consumers.keepFirst(1);
    session.use(selection);
    await session.consumers.playAllTo(target, selection.tracks);
  };
  const giveUp = (error: unknown): void => session.close(Refusal.from(error).message);

  const reselect = async (): Promise<void> => {
    if (isSelecting || selectedFor === pipelines || stream.state !== "playing" || !stream.formats) return;
    const pipeline = pipelines;
    isSelecting = true;
    const outcome = await select(stream, rendition.name).catch(Refusal.from);
    isSelecting = false;
    if (pipeline !== pipelines) return reselect();
    if (outcome instanceof Refusal) {
      // One that fails is tried again at its next change of state.
      if (outcome.reason === "not_found") session.close(outcome.message);
      return;
    }
    selectedFor = pipeline;
    await use(outcome);
  };

  session.closing.on(
    stream.replacing.on(() => {
      pipelines++;
      use(new Selection(stream, [rendition])).catch(giveUp);
    }),
  );
  session.closing.on(stream.changed.on(() => void reselect().catch(giveUp)));
}
