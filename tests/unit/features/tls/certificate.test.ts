import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { withKeysFrom } from "../../../../src/core/config/compare";
import { readCertificate, troubleWith } from "../../../../src/features/tls/certificate";
import { makeCertificate } from "../../../support/certificates";
import { parseConfig, SCHEMA } from "../../../support/config";
import { must } from "../../../support/processes";

const DAY_MS = 86_400_000;
const load = (text) =>
  parseConfig(`[main]\npipeline = videotestsrc ! x264enc ! rtph264pay name=stream\n${text}`, "/etc/rig/a.ini");

test("each wrong file is named, with what is wrong", async () => {
  const { certificate, key } = await makeCertificate();
  const folder = dirname(key);
  const write = (name, text) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const text = readFileSync(certificate, "utf8");
  const locked = await must(["openssl", "pkey", "-in", key, "-aes128", "-passout", "pass:word"]);
  for (const [first, second, cause] of [
    [`${certificate}x`, key, "camera.crtx: no such file"],
    [folder, key, "not a PEM file"],
    [key, certificate, 'has no "BEGIN CERTIFICATE"'],
    [write("half", text.slice(0, 300)), key, "damaged or cut short"],
    [write("chain", text + text.slice(0, 300)), key, "damaged or cut short"],
    [certificate, certificate, "has no private key"],
    [certificate, write("locked", locked), "has a passphrase"],
    [certificate, (await makeCertificate()).key, "does not belong"],
  ]) {
    expect(() => readCertificate(first, second)).toThrow(cause);
  }
  const both = write("both", `\ufeff${readFileSync(key, "utf8")}${text}`.replaceAll("\n", "\r\n"));
  expect(readCertificate(both, both).pem).toEqual(readCertificate(certificate, key).pem);
});

test.each([
  [365, -1, false],
  [365, 350, undefined],
  [365, 352, true],
  [365, 366, false],
  [6, 4, undefined],
  [6, 5.5, true],
])("a certificate for %d days, on day %d, is valid with a warning: %p", (life, day, isValid) => {
  expect(troubleWith({ path: "a", validFrom: 0, validTo: life * DAY_MS }, day * DAY_MS)?.isValid).toBe(isValid);
});

test.each([
  ["certificate = a", 'add "key = FILE"'],
  ["only = true", 'add "certificate = FILE" and "key = FILE"'],
  ["certificate = a\nkey = b\nport = 9918", "port 9918 is [api] port too"],
  ["certificate = a\nkey = b\nrtsp_port = 9919", "port 9919 is [tls] port too"],
  ["certificate = a\nkey = -----BEGIN PRIVATE KEY-----", "give the path of a PEM file"],
])("[tls] with %j is an error", (keys, cause) => {
  expect(load(`[tls]\n${keys}`)).toMatchObject({
    config: undefined,
    problems: [{ message: expect.stringContaining(cause) }],
  });
});

test("paths start at the config, and a reload does not take TLS from a daemon that has no other way in", () => {
  const { config } = load("[tls]\ncertificate = a.crt\nkey = /keys/a.key\nonly = yes");
  expect(config.tls).toMatchObject({ certificate: "/etc/rig/a.crt", key: "/keys/a.key" });
  expect(withKeysFrom(SCHEMA, config, load("").config).tls).toEqual(config.tls);
});
