/** The few STUN messages (RFC 8489) that the shared port has to read and write itself. */
import { timingSafeEqual } from "node:crypto";
import ipaddr from "ipaddr.js";
import type { Endpoint } from "../../../platform/libc/address";

const HEADER = 20;
const COOKIE = 0x2112a442;
export const BINDING_REQUEST = 0x0001;
export const BINDING_SUCCESS = 0x0101;
const USERNAME = 0x0006;
const MESSAGE_INTEGRITY = 0x0008;
const XOR_MAPPED_ADDRESS = 0x0020;
const FINGERPRINT = 0x8028;
const FINGERPRINT_MASK = 0x5354554e;

/** Nothing for what is not STUN. */
export function stunTypeOf(packet: Buffer): number | undefined {
  const isStun = packet.length >= HEADER && (packet[0] as number) < 4 && packet.readUInt32BE(4) === COOKIE;
  return isStun ? packet.readUInt16BE(0) : undefined;
}

export function transactionOf(message: Buffer): Buffer {
  return message.subarray(8, HEADER);
}

function findAttribute(message: Buffer, type: number): { at: number; value: Buffer } | undefined {
  for (let at = HEADER; at + 4 <= message.length; ) {
    const length = message.readUInt16BE(at + 2);
    if (message.readUInt16BE(at) === type) return { at, value: message.subarray(at + 4, at + 4 + length) };
    at += 4 + 4 * Math.ceil(length / 4);
  }
  return undefined;
}

/** A copy whose header counts a further attribute with a value of this size. */
function lengthened(message: Buffer, valueBytes: number): Buffer {
  const copy = Buffer.from(message);
  copy.writeUInt16BE((message.length - HEADER + 4 + valueBytes) & 0xffff, 2);
  return copy;
}

function withAttribute(message: Buffer, type: number, value: Buffer): Buffer {
  const head = Buffer.from([type >> 8, type, 0, value.length]);
  return Buffer.concat([lengthened(message, value.length), head, value]);
}

function integrityOf(message: Buffer, password: string): Buffer {
  return new Bun.CryptoHasher("sha1", password).update(lengthened(message, 20)).digest();
}

/** An address attribute is masked with the cookie and the transaction, and the same again unmasks it. */
function masked(value: Buffer, message: Buffer): Buffer {
  const maskAt = (index: number): number => (index < 2 ? 0 : (message[index < 4 ? index + 2 : index] ?? 0));
  return Buffer.from(value.map((byte, index) => byte ^ maskAt(index)));
}

export function emptyMessage(type: number, transaction: Uint8Array): Buffer {
  const message = Buffer.alloc(HEADER);
  message.writeUInt16BE(type);
  message.writeUInt32BE(COOKIE, 4);
  message.set(transaction, 8);
  return message;
}

/** The ice-ufrag of the side that a connectivity check is sent to (RFC 8445, 7.2.2). */
export function addresseeOf(request: Buffer): string | undefined {
  return findAttribute(request, USERNAME)?.value.toString("latin1").split(":")[0];
}

export function isSignedWith(message: Buffer, password: string): boolean {
  const found = findAttribute(message, MESSAGE_INTEGRITY);
  if (found?.value.length !== 20) return false;
  return timingSafeEqual(found.value, integrityOf(message.subarray(0, found.at), password));
}

/** Tells the viewer the address that its check came from. */
export function successFor(transaction: Uint8Array, { address, port }: Endpoint, password: string): Buffer {
  const empty = emptyMessage(BINDING_SUCCESS, transaction);
  const bytes = ipaddr.process(address).toByteArray();
  const value = Buffer.from([0, bytes.length === 4 ? 1 : 2, port >> 8, port, ...bytes]);
  const mapped = withAttribute(empty, XOR_MAPPED_ADDRESS, masked(value, empty));
  const signed = withAttribute(mapped, MESSAGE_INTEGRITY, integrityOf(mapped, password));
  const fingerprint = Buffer.alloc(4);
  fingerprint.writeUInt32BE((Bun.hash.crc32(lengthened(signed, 4)) ^ FINGERPRINT_MASK) >>> 0);
  return withAttribute(signed, FINGERPRINT, fingerprint);
}

export function mappedAddressIn(response: Buffer): Endpoint | undefined {
  const found = findAttribute(response, XOR_MAPPED_ADDRESS)?.value;
  if (found?.length !== 8 && found?.length !== 20) return undefined;
  const value = masked(found, response);
  return { address: ipaddr.fromByteArray([...value.subarray(4)]).toString(), port: value.readUInt16BE(2) };
}
