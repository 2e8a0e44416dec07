import { type Static, type TObject, Type } from "@sinclair/typebox";
import { orNull } from "../../api/schema-parts";

export const STATUS = {
  tls: orNull(
    Type.Object({
      port: Type.Integer(),
      rtsp_port: orNull(Type.Integer(), "Null where RTSP is off."),
      only: Type.Boolean({ description: "Whether the plain ports answer on loopback alone." }),
      expires: Type.String({ description: "When the certificate does, in ISO 8601." }),
    }),
    "Null where TLS is off.",
  ),
};

declare module "../../api/types" {
  interface Status extends Static<TObject<typeof STATUS>> {}
}
