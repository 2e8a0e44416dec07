import { Refusal } from "../../common/base/refusal";
import type { Route } from "../../common/channel/messages";
import { coverTracks, requirePortRoom } from "../delivery/udp-consumer";
import type { Hub } from "../hub";
import type { Stream } from "../streams/stream";
import type { Session } from "./session";

/** How long a caller waits to hear whether a cold pipeline starts, in milliseconds. */
export const START_WAIT_MS = 3000;

/** Starts sending a whole stream to a UDP target. Asking again gives the same session, and a fresh picture. */
export async function subscribe(hub: Hub, stream: Stream, caller: string, route: Route): Promise<Session> {
  const taken = hub.targets.get(route);
  const existing =
    taken &&
    [...hub.sessions.values()].find(
      ({ outlets, viewer, stream: its }) =>
        outlets[0] === taken && viewer.protocol === "udp" && viewer.caller === caller && its === stream,
    );
  // Before the session is made, so that a refusal does not start the camera.
  requirePortRoom(stream, route.port);
  if (!existing) hub.targets.requireFree(route);
  const session = existing ?? hub.admit(stream, { protocol: "udp", caller });
  try {
    if (existing) stream.order({ type: "keyframe" });
    else {
      const covering = coverTracks(session.outlets, stream, route, hub.targets);
      for (const outlet of session.outlets) outlet.onLife = session.touch;
      await covering;
    }
    // The wait for a slow start must not use up a short keepalive.
    using _waiting = session.excuse();
    await stream.ready(START_WAIT_MS);
  } catch (error) {
    const refusal = Refusal.from(error);
    if (!existing) session.close(refusal.message);
    throw refusal;
  }
  if (session.closed) throw new Refusal("unavailable", "the session was ended while it started; try again");
  if (!existing) hub.joined(session);
  return session;
}
