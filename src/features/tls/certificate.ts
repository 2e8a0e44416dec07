/** The device's certificate and key, as the daemon and `check` read them. */
import { createPrivateKey, type KeyObject, type X509Certificate } from "node:crypto";
import { UserError } from "../../platform/base/errors";
import { readCertificates, readPem } from "../../platform/base/pem";

/** An expiry is warned of this long before, or for the last sixth of a shorter life. */
const NOTICE_MS = 14 * 86_400_000;

export interface Certificate {
  path: string;
  /** As Bun's servers take them. */
  pem: { cert: string; key: string };
  /** The hosts that it is for. */
  names: string | undefined;
  /** Since 1970. */
  validFrom: number;
  validTo: number;
}

function readKey(path: string): KeyObject {
  const text = readPem(path, "key");
  if (/ENCRYPTED/.test(text)) {
    throw new UserError(`the key ${path} has a passphrase; "openssl pkey -in KEY -out NEW" writes it without`);
  }
  try {
    return createPrivateKey(text);
  } catch {
    throw new UserError(`the key ${path} has no private key in PEM form`);
  }
}

export function readCertificate(path: string, keyPath: string): Certificate {
  const chain = readCertificates(path, "certificate");
  const own = chain[0] as X509Certificate;
  const key = readKey(keyPath);
  if (!own.checkPrivateKey(key)) {
    throw new UserError(`the key ${keyPath} does not belong to the first certificate in ${path}`);
  }
  return {
    path,
    pem: { cert: chain.map(String).join("\n"), key: String(key.export({ type: "pkcs8", format: "pem" })) },
    names: own.subjectAltName,
    validFrom: Date.parse(own.validFrom),
    validTo: Date.parse(own.validTo),
  };
}

/** What is wrong with its dates at this time. Clients refuse one that is not `isValid`. */
export function troubleWith(
  { path, validFrom, validTo }: Certificate,
  now: number,
): { isValid: boolean; message: string } | undefined {
  const say = (isValid: boolean, words: string, time: number, advice: string) => ({
    isValid,
    message: `the certificate ${path} ${words} ${new Date(time).toISOString().replace(".000", "")}; ${advice}`,
  });
  if (now > validTo) return say(false, "expired at", validTo, "renew it, and reload");
  if (now < validFrom) return say(false, "is not valid before", validFrom, "check this machine's clock");
  const isDue = validTo - now < Math.min(NOTICE_MS, (validTo - validFrom) / 6);
  return isDue ? say(true, "expires at", validTo, "renew it, and reload") : undefined;
}
