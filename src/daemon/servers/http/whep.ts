/** WHEP's two requests. What they need is loaded when the first one comes. */
import { Refusal } from "../../../common/base/refusal";
import { type Call, type Route, text } from "./route";

async function offer({ hub, params, request, caller, connection }: Call): Promise<Response> {
  const stream = hub.stream(params.stream);
  if (!hub.config.webrtc.enabled) throw new Refusal("unsupported", "WebRTC is off; set [webrtc] enabled = true");
  stream.requireNativeEngine("WebRTC");
  const host = URL.parse(request.url)?.hostname.replace(/^\[|\]$/g, "");
  const call = { stream, caller, reached: [connection()?.local, host], offer: await request.text() };
  const { id, answer, links } = await (await import("../webrtc/whep")).admit(hub, call);
  const response = text(answer, 201, "application/sdp");
  response.headers.set("Location", `/whep/${stream.name}/${id}`);
  if (links) response.headers.set("Link", links);
  return response;
}

async function end({ hub, params }: Call): Promise<Response> {
  (await import("../webrtc/whep")).end(hub.stream(params.stream), params.id ?? "");
  return text("");
}

export const WHEP: Route[] = [
  {
    method: "POST",
    path: "/whep/:stream",
    level: "view",
    handle: offer,
    doc: { summary: "Watch over WebRTC", body: "application/sdp", reply: "application/sdp", status: 201 },
  },
  {
    method: "DELETE",
    path: "/whep/:stream/:id",
    level: "view",
    handle: end,
    doc: { summary: "End the WebRTC session at this Location" },
  },
];
