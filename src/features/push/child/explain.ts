import { detailsOf } from "../../../media/diagnose/complaints";
import type { Complaint } from "../../../platform/gst/pipeline";

/** Says what a sink's complaint means for a push. The first match counts. */
const MEANINGS: [RegExp, string][] = [
  [/authentication|Unauthorized|Not authorized/i, "the server wants another user name or password"],
  [/Error resolving|resolve|Name or service/i, "cannot find the host"],
  [/certificate|TLS/, "the TLS handshake has failed; the server's certificate has to be one that this system trusts"],
  [/SRT/, "the server does not answer, or refuses the streamid or the passphrase"],
  [/Connection refused|Failed to connect|Could not connect/i, "cannot connect to the server"],
  [/timed? ?out/i, "the server does not answer"],
  [/reset by peer|closed|Broken pipe|end-of-file/i, "the server has hung up; if it does so each time, check the key"],
];

/** rtspclientsink tells no more than this. */
const RTSPS_MEANING: [RegExp, string] = [
  /Failed to connect. \(Generic/,
  "cannot connect to the server, or does not trust its certificate",
];

/** The usual wording would advise on a camera. */
export function explainComplaint(complaint: Complaint, isRtsps: boolean): string {
  const words = `${complaint.message} ${detailsOf(complaint).replace(/domain [\w-]+, code \d+/, "")}`.trim();
  const meaning = (isRtsps ? [RTSPS_MEANING, ...MEANINGS] : MEANINGS).find(([pattern]) => pattern.test(words))?.[1];
  return meaning ? `${meaning} (${words})` : words;
}
