/** Readers of single values. Each returns the value, or throws a UserError that says what would be right. */
import ipaddr from "ipaddr.js";
import { MAIN_RENDITION } from "../../api/constants";
import { BITRATE_RANGE } from "../../media/pipeline/encoders";
import { UserError } from "../../platform/base/errors";
import { maskPasswords } from "../../platform/base/redact";
import { didYouMean } from "../../platform/base/suggest";
import { unbracketed } from "../../platform/libc/target";

export type Reader<Value> = (text: string) => Value;

export interface Destination {
  host: string;
  port: number;
  rendition?: string;
}

export function refuse(text: string, expected: string): never {
  // A secret that has been cut short would no longer be recognised.
  const masked = maskPasswords(text);
  const shown = masked.length > 60 ? `${masked.slice(0, 60)}…` : masked;
  throw new UserError(text === "" ? `it is empty; expected ${expected}` : `"${shown}" is not ${expected}`);
}

/** No number or keyword holds ";" or "#", so there a comment needs no space before it. */
const word = (text: string): string => (text.split(/[;#]/)[0] as string).trim().toLowerCase();

export function boolean(text: string): boolean {
  if (/^(true|yes|on|1|enabled?|y)$/.test(word(text))) return true;
  if (/^(false|no|off|0|disabled?|n)$/.test(word(text))) return false;
  return refuse(text, "true or false (or yes, no, on, off)");
}

export function integer(least: number, most: number): Reader<number> {
  return (text) => {
    const value = /^\+?\d+(\.0)?$/.test(word(text)) ? Number(word(text)) : Number.NaN;
    return value >= least && value <= most ? value : refuse(text, `a whole number from ${least} to ${most}`);
  };
}

export const port = integer(1, 65_535);

const UNITS: [RegExp, number][] = [
  [/^(s|secs?|seconds?)?$/, 1],
  [/^(ms|msecs?|milliseconds?)$/, 0.001],
  [/^(m|mins?|minutes?)$/, 60],
  [/^(h|hrs?|hours?)$/, 3600],
];
/** A timer overflows at 24.8 days, and a session's grace adds a quarter. */
const MAX_DURATION_S = 14 * 86_400;

export function seconds(text: string): number {
  // "1,500" may be one and a half or fifteen hundred, so a decimal comma takes two digits at most.
  const [, number, unit = ""] = word(text).match(/^\+?(\d+(?:\.\d*|,\d\d?)?|\.\d+)\s*([a-z]*)$/) ?? [];
  const value = Number(number?.replace(",", ".")) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? Number.NaN);
  return value <= MAX_DURATION_S ? value : refuse(text, "a duration from 0 to 14 days, such as 30, 30s, 500ms or 2m");
}

export function secondsWithin(least: number, most: number): Reader<number> {
  return (text) => {
    const value = seconds(text);
    return value >= least && value <= most ? value : refuse(text, `a duration from ${least} to ${most} seconds`);
  };
}

/** `M` and `MB` are a million, and `MiB` 2^20. A bare number other than 0 is more likely megabytes than bytes, and is refused. */
export function bytes(text: string): number {
  const [, number, prefix = "", binary] = word(text).match(/^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?b?|b|bytes)$/) ?? [];
  const value = Math.round(Number(number) * (binary ? 1024 : 1000) ** (prefix ? "kmgt".indexOf(prefix) + 1 : 0));
  if (word(text) === "0") return 0;
  return Number.isSafeInteger(value) ? value : refuse(text, "a size with its unit, such as 500M or 2G");
}

export function folder(text: string): string {
  if (text.startsWith("~"))
    throw new UserError(`no shell runs here to replace "~"; write the whole path, or \${HOME}/…`);
  if (/\$\{\w+\}/.test(text)) throw new UserError("it names a variable that is not set");
  return /^\P{Cc}{1,1024}$/u.test(text) ? text : refuse(text, "a folder's path");
}

export function streamNames(text: string): string[] | undefined {
  const names = [...new Set(list(String)(text))];
  if (names.length === 0) refuse(text, 'the names of one or more streams, or "all"');
  return /^(all|\*)$/i.test(names.join()) ? undefined : names;
}

export function choice<const Choice extends string>(...choices: Choice[]): Reader<Choice> {
  return (text) =>
    choices.find((each) => each.replaceAll("_", "-") === word(text).replaceAll("_", "-")) ??
    refuse(text, `one of ${choices.join(", ")}${didYouMean(word(text), choices)}`);
}

export function autoOrOff(text: string): "auto" | "off" {
  if (/^(auto|true|yes|on|1|enabled?|y)$/.test(word(text))) return "auto";
  return /^(off|false|no|none|0|disabled?|n)$/.test(word(text)) ? "off" : refuse(text, "auto or off");
}

export function autoOnOrOff(text: string): "auto" | "on" | "off" {
  if (text.toLowerCase() === "auto") return "auto";
  if (!/^(true|yes|on|1|false|no|off|0)$/i.test(text)) return choice("auto", "on", "off")(text);
  return boolean(text) ? "on" : "off";
}

export function height(text: string): number {
  const value = Number(word(text).match(/^\+?(\d+)(?:\.0)?\s*(?:p|px)?$/)?.[1]);
  return value >= 16 && value <= 8192 ? value : refuse(text, "a height from 16 to 8192 pixels, such as 360");
}

/** In kbit/s, as a bare number is. */
export function kilobits(text: string): number {
  const [, number, prefix] = word(text).match(/^\+?(\d+(?:\.\d+)?)\s*(?:([km])(?:bps|bit\/s|bits?|b\/s)?)?$/) ?? [];
  const value = Math.round(Number(number) * (prefix === "m" ? 1000 : 1));
  const { min, max } = BITRATE_RANGE;
  return value >= min && value <= max
    ? value
    : refuse(text, `a bitrate from ${min} to ${max} kbit/s, such as 500 or 2M`);
}

export function framerate(text: string): number {
  const [, frames, seconds = 1] = word(text).match(/^\+?(\d+(?:\.\d+)?)(?:\/(\d+))?\s*(?:fps|hz)?$/) ?? [];
  const value = Number(frames) / Number(seconds);
  return value >= 0.5 && value <= 240 ? value : refuse(text, "a frame rate from 0.5 to 240, such as 15 or 30000/1001");
}

export function list<Item>(item: Reader<Item>): Reader<Item[]> {
  return (text) => {
    const items = (text.match(/^\[(.*)\]$/s)?.[1] ?? text).split(/[,;\s]+/);
    return items.map((each) => each.replace(/^(["'])(.*)\1$/, "$2")).flatMap((each) => (each ? [item(each)] : []));
  };
}

export function matching(pattern: RegExp, expected: string): Reader<string> {
  return (text) => (pattern.test(text) ? text : refuse(text, expected));
}

/** Its messages never hold the value. */
export function token(text: string): string {
  if (text === "") throw new UserError("it is empty; give a token, or remove the line");
  if (!/^[!-~]([ -~]{0,510}[!-~])?$/.test(text)) {
    throw new UserError("a token travels in an HTTP header, so it must be printable ASCII, up to 512 characters");
  }
  return text;
}

/** 4, 6, or 0 for neither. */
export function ipVersion(text: string): number {
  return ipaddr.IPv4.isValidFourPartDecimal(text) ? 4 : ipaddr.IPv6.isValid(text) ? 6 : 0;
}

export function bindAddress(text: string): string | undefined {
  const address = unbracketed(word(text));
  if (/^(all|any|\*|)$/.test(address)) return undefined;
  if (address === "localhost") return "127.0.0.1";
  return ipVersion(address) ? address : refuse(text, 'one of this machine\'s IP addresses (with no port), or "all"');
}

export const HOST_NAME = /^(?![\d.]+$)\w[\w.-]{0,252}$/;

export function destination(text: string): Destination {
  const [, bracketed, plain = "", number = "", rendition] =
    text.match(/^(?:(?:udp|rtp):\/\/)?(?:\[(.+)\]|([^:]+)):(\d+)(?:\/([\w-]+))?$/) ?? [];
  const host = bracketed ?? plain;
  if (text.includes("$"))
    refuse(text, `host:port; no shell runs here, so write the value itself, or \${NAME} of a variable that is set`);
  if (!ipVersion(host) && !HOST_NAME.test(host))
    refuse(text, "host:port, such as 192.168.1.20:5000 or [fd00::20]:5000");
  const address = { host: host.toLowerCase() === "localhost" ? "127.0.0.1" : host, port: port(number) };
  return rendition === undefined || rendition === MAIN_RENDITION ? address : { ...address, rendition };
}

export function network(text: string): string {
  const [address = "", bits, extra] = text.split("/");
  const width = ipVersion(address) === 4 ? 32 : 128;
  const isValid = ipVersion(address) && !address.includes("%") && extra === undefined && /^\d{1,3}$/.test(bits ?? "0");
  if (!isValid || Number(bits) > width) refuse(text, "a network such as 192.168.1.0/24 or fd00::/8");
  return `${address}/${Number(bits ?? width)}`;
}

export function origin(text: string): string {
  const url = URL.parse(text);
  const isBare = url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/` && !text.includes("*");
  return isBare ? url.origin : refuse(text, "an origin such as https://example.org:8443, with no path or wildcard");
}

export function bitrateRange(text: string): { min: number; max: number } | undefined {
  if (/^(off|no|false|none|0|)$/.test(word(text))) return undefined;
  const [, min, max] = word(text).match(/^(\d+)k?\s*(?:-|–|\.\.|to)\s*(\d+)\s*(?:k|kbps|kbit\/s)?$/) ?? [];
  const range = { min: Number(min), max: Number(max) };
  const isValid = range.min > 0 && range.min < range.max && range.max <= 2_000_000;
  return isValid ? range : refuse(text, 'MIN-MAX in kbit/s with MIN below MAX, such as 500-4000, or "off"');
}

/** As openssl, a browser or a camera's own page shows it. The result has capitals and colons. */
export function fingerprint(text: string): string {
  const digits = text.replace(/^sha-?256( fingerprint)?\s*[=:/ ]/i, "").replace(/[\s:-]/g, "");
  if (/^[\da-f]{64}$/i.test(digits)) return digits.toUpperCase().replace(/..(?!$)/g, "$&:");
  const isSha1 = /^(sha-?1.*=)?[\da-f]{40}$/i.test(digits);
  throw new UserError(
    `expected the 64 hexadecimal digits of a certificate's SHA-256${isSha1 ? ", and this is as long as a SHA-1" : ""}`,
  );
}
