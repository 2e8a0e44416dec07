/** Answers a camera's challenge: Digest (RFC 7616) or Basic (RFC 7617). */

/** The strongest first. */
const HASHES = { "SHA-512-256": "sha512-256", "SHA-256": "sha256", MD5: "md5" } as const;

export interface Credentials {
  user: string;
  password: string;
}

export interface Login {
  /** As in "Digest SHA-256". */
  name: string;
  /** The value of an Authorization header. */
  authorize(method: string, url: string): string;
}

interface Challenge {
  scheme: string;
  parameters: Map<string, string>;
}

/** One header may hold several. */
function challengesIn(header: string): Challenge[] {
  const challenges: Challenge[] = [];
  for (const [, name = "", quoted, bare] of header.matchAll(/([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g)) {
    const value = quoted?.replace(/\\(.)/g, "$1") ?? bare;
    if (value === undefined) challenges.push({ scheme: name, parameters: new Map() });
    else challenges.at(-1)?.parameters.set(name.toLowerCase(), value);
  }
  return challenges;
}

const algorithmOf = ({ parameters }: Challenge): string => parameters.get("algorithm")?.toUpperCase() ?? "MD5";
const isDigest = ({ scheme }: Challenge): boolean => scheme.toLowerCase() === "digest";
const nameOf = (challenge: Challenge): string =>
  isDigest(challenge) ? `Digest ${algorithmOf(challenge)}` : challenge.scheme;

function digest(
  challenge: Challenge,
  hashName: (typeof HASHES)[keyof typeof HASHES],
  { user, password }: Credentials,
): Login {
  const { realm = "", nonce = "", opaque, algorithm, qop = "" } = Object.fromEntries(challenge.parameters);
  const hash = (...parts: string[]): string => Bun.CryptoHasher.hash(hashName, parts.join(":"), "hex");
  const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;
  const cnonce = crypto.getRandomValues(new Uint8Array(8)).toHex();
  const isPerSession = algorithmOf(challenge).endsWith("-SESS");
  const secret = isPerSession ? hash(hash(user, realm, password), nonce, cnonce) : hash(user, realm, password);
  let count = 0;
  return {
    name: nameOf(challenge),
    authorize(method, uri) {
      const nc = (++count).toString(16).padStart(8, "0");
      const isCounted = qop.split(/\s*,\s*/).includes("auth");
      const response = hash(secret, nonce, ...(isCounted ? [nc, cnonce, "auth"] : []), hash(method, uri));
      const texts = {
        username: user,
        realm,
        nonce,
        uri,
        response,
        opaque,
        cnonce: isCounted || isPerSession ? cnonce : undefined,
      };
      return `Digest ${[
        ...Object.entries(texts).flatMap(([name, text]) => (text === undefined ? [] : `${name}=${quoted(text)}`)),
        ...(algorithm ? [`algorithm=${algorithm}`] : []),
        ...(isCounted ? ["qop=auth", `nc=${nc}`] : []),
      ].join(", ")}`;
    },
  };
}

/** The ways to answer these WWW-Authenticate headers, the strongest first, and the names of all that they offer. */
export function loginsFor(headers: string[], credentials: Credentials): { logins: Login[]; offered: string[] } {
  const challenges = headers.flatMap(challengesIn);
  const logins = Object.entries(HASHES).flatMap(([name, hashName]) => {
    const challenge = challenges.find((each) => isDigest(each) && algorithmOf(each).replace(/-SESS$/, "") === name);
    return challenge ? digest(challenge, hashName, credentials) : [];
  });
  // Basic shows the password to the network, so it is never the second try.
  if (logins.length === 0 && challenges.some(({ scheme }) => scheme.toLowerCase() === "basic")) {
    const token = Buffer.from(`${credentials.user}:${credentials.password}`).toString("base64");
    logins.push({ name: "Basic", authorize: () => `Basic ${token}` });
  }
  return { logins, offered: [...new Set(challenges.map(nameOf))] };
}
