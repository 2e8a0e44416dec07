/** The checks on a PATCH of a WHEP session (RFC 9725, 4.3). */
import { Refusal } from "../../platform/base/refusal";

export const FRAGMENT_TYPE = "application/trickle-ice-sdpfrag";

export interface Patch {
  contentType: string | null;
  ifMatch: string | null;
  fragment: string;
}

export interface IceSession {
  etag: string;
  credentials: string[];
}

/** The ice-ufrag and ice-pwd lines of an offer or a fragment. */
export function iceCredentials(sdp: string): string[] {
  return Array.from(sdp.match(/^a=ice-(ufrag|pwd):\S*/gm) ?? []);
}

/**
 * Throws unless the patch only adds candidates to this ICE session. They are then discarded, as those of an offer are:
 * the viewer's own connectivity checks show its address.
 */
export function requireTrickle({ contentType, ifMatch, fragment }: Patch, session: IceSession): void {
  if (contentType?.split(";")[0]?.trim().toLowerCase() !== FRAGMENT_TYPE) {
    throw new Refusal("unsupported_media_type", `the body must be ${FRAGMENT_TYPE}`);
  }
  if (!ifMatch) throw new Refusal("precondition_required", "send the session's ETag as If-Match");
  // The specification's own example puts the asterisk in quotes.
  if (!ifMatch.split(",").some((tag) => [session.etag, "*", '"*"'].includes(tag.trim()))) {
    throw new Refusal("precondition_failed", "If-Match is not this session's ETag");
  }
  const lines = fragment.split(/\r?\n/).filter(Boolean);
  if (lines.length === 0 || !lines.every((line) => /^[a-z]=\P{Cc}*$/u.test(line))) {
    throw new Refusal("bad_request", "the body must be an SDP fragment");
  }
  if (!iceCredentials(fragment).every((line) => session.credentials.includes(line))) {
    throw new Refusal("unprocessable", "ICE restarts are not supported; DELETE the session, and POST a new offer");
  }
}
