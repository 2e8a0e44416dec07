/** Data, in the status. */
import { type Static, type TObject, Type } from "@sinclair/typebox";
import { orNull } from "../../api/schema-parts";

export const DROP_REASONS = [
  "invalid",
  "too_large",
  "wrong_time",
  "too_fast",
  "too_many_topics",
  "overflow",
  "superseded",
  "late",
  "out_of_order",
  "refused",
  "undelivered",
] as const;
export type DropReason = (typeof DROP_REASONS)[number];

const Data = Type.Object({
  topics: Type.Array(Type.String(), { description: "Those that have had a message, and that the caller may see." }),
  takes_commands: Type.Boolean({ description: "The config has send_to." }),
  controlled: Type.Boolean({ description: "An operator holds control." }),
  messages: Type.Integer({ description: "Accepted since the daemon started, with the commands." }),
  dropped: Type.Object(Object.fromEntries(DROP_REASONS.map((reason) => [reason, Type.Integer()])), {
    description: "Messages and commands, by reason.",
  }),
});

export const STATUS = { data: orNull(Data, "Null while the config has no [data].") };

declare module "../../api/types" {
  interface Status extends Static<TObject<typeof STATUS>> {}
}
