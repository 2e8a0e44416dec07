/** The stereo pair, in the status. */
import { type Static, type TObject, Type } from "@sinclair/typebox";
import { FLIPS } from "../../api/constants";
import { oneOf, orNull } from "../../api/schema-parts";

const Flip = oneOf(FLIPS, { description: "How a viewer should turn that eye." });

const Stereo = Type.Object({
  left: Type.String({ description: "The stream that has the left eye." }),
  right: Type.String({ description: "The same as `left`, unless the layout is separate." }),
  layout: oneOf(["separate", "side-by-side", "top-bottom"]),
  flip_left: Flip,
  flip_right: Flip,
  skew_ms: orNull(
    Type.Number(),
    "How long after the left camera the right one captures its nearest frame. Null unless two streams are playing.",
  ),
});

export type StereoStatus = Static<typeof Stereo>;

export const STATUS = { stereo: orNull(Stereo, "Null where there is no stereo pair.") };

declare module "../../api/types" {
  interface Status extends Static<TObject<typeof STATUS>> {}
}
