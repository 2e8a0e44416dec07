/** The JSON of the saved controls. */
import { type Static, Type } from "@sinclair/typebox";
import { orNull } from "../../api/schema-parts";
import { controlValue } from "../../api/schemas";

const FILE = {
  file: Type.String({ description: "The path of the file on the device." }),
  error: orNull(Type.String(), "Why that file is not used. Nothing can be saved or reset meanwhile."),
};

const SavedControl = Type.Object({
  name: Type.String(),
  saved: orNull(controlValue(), "Null where none is saved, so that the config's value counts."),
  config: orNull(
    controlValue(),
    "For a camera, the value in extra-controls, or else the driver's default. Null where it is not known.",
  ),
  unsaved: Type.Boolean({ description: "The present value is neither the saved one nor, with none, the config's." }),
  problem: orNull(Type.String(), "Why the saved value cannot be used. It stays in the file."),
});

export const SavedControls = Type.Object({
  ...FILE,
  controls: Type.Array(SavedControl, { description: "The stream's controls, and then its other saved values." }),
  warnings: Type.Array(Type.String(), { description: "What the pipeline or the camera refused during this request." }),
});

export const AllSavedControls = Type.Object({
  ...FILE,
  streams: Type.Array(
    Type.Object({
      name: Type.String(),
      controls: Type.Array(Type.Object({ name: Type.String(), saved: controlValue() })),
    }),
    { description: "Those with saved values, even if the config no longer has them." },
  ),
});

export type SavedControl = Static<typeof SavedControl>;
export type SavedControls = Static<typeof SavedControls>;
export type AllSavedControls = Static<typeof AllSavedControls>;
