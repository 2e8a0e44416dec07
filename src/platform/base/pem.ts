import { X509Certificate } from "node:crypto";
import { closeSync, constants, fstatSync, openSync, readFileSync } from "node:fs";
import { messageOf, UserError } from "./errors";

const MAX_FILE_BYTES = 4 << 20;
const REASONS: Record<string, string> = { ENOENT: "no such file", EACCES: "this user may not read it" };

/** `what` names the file's part in messages. */
export function readPem(path: string, what: string): string {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const facts = fstatSync(descriptor);
    if (!facts.isFile() || facts.size > MAX_FILE_BYTES) throw new Error("it is not a PEM file");
    return new TextDecoder().decode(readFileSync(descriptor));
  } catch (error) {
    const reason = REASONS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    throw new UserError(`cannot read the ${what} ${path}: ${reason}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** All that the file has, which is at least one. */
export function readCertificates(path: string, what: string): X509Certificate[] {
  const blocks = readPem(path, what).split(/(?=-----BEGIN )/);
  const wanted = blocks.filter((block) => block.startsWith("-----BEGIN CERTIFICATE-----"));
  if (wanted.length === 0) {
    throw new UserError(`the ${what} ${path} has no "BEGIN CERTIFICATE"; give a certificate in PEM form`);
  }
  try {
    return wanted.map((block) => new X509Certificate(block));
  } catch {
    throw new UserError(`the ${what} ${path} is damaged or cut short`);
  }
}
