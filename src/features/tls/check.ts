/** What `check` says of the [tls] section. */

import type { Config } from "../../core/config/config";
import { type Problem, UserError } from "../../platform/base/errors";
import { readCertificate, troubleWith } from "./certificate";

const problem = (severity: Problem["severity"], text: string): Problem => ({ severity, message: `[tls]: ${text}` });

export function checkConfig({ tls }: Config): Problem[] {
  if (!tls.certificate || !tls.key) return [];
  try {
    const certificate = readCertificate(tls.certificate, tls.key);
    const { names, validTo } = certificate;
    const trouble = troubleWith(certificate, Date.now());
    return [
      names
        ? problem("info", `the certificate is for ${names}, until ${new Date(validTo).toISOString().slice(0, 10)}`)
        : problem("warning", "the certificate has no subjectAltName, so browsers refuse it"),
      ...(trouble ? [problem(trouble.isValid ? "warning" : "error", trouble.message)] : []),
    ];
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return [problem("error", error.message)];
  }
}
