import type { Silence } from "./codec";

const PACKETS_A_SECOND = 50;
const MAX_PAYLOAD_BYTES = 1200;

/** For a codec whose silence is one byte repeated. A whole number of bytes holds each eight ticks. */
export function silenceOf(byte: number, clockRate: number, bitsPerTick: number): Silence | undefined {
  const eights = Math.floor(Math.min(clockRate / PACKETS_A_SECOND / 8, MAX_PAYLOAD_BYTES / bitsPerTick));
  return eights > 0 ? { payload: new Uint8Array(eights * bitsPerTick).fill(byte), ticks: 8 * eights } : undefined;
}
