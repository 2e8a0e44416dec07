import { type Static, type TObject, Type } from "@sinclair/typebox";
import { orNull } from "../../api/schema-parts";

export const STATUS = { webrtc_port: orNull(Type.Integer(), "Null where the server is off.") };

declare module "../../api/types" {
  interface Status extends Static<TObject<typeof STATUS>> {}
}
