/** Lays recorded audio out with no holes, since players count samples, and would run ahead of the picture at each. */
import { codecOfFrames } from "../../../media/codecs";
import type { TrackDescription } from "../../../media/mp4/header";
import type { Chunk, MovieTrack } from "../../../media/mp4/movie";
import { describePcm, describeTrack, type PcmFormat } from "../../../media/mp4/sample-entries";
import { formatOf } from "../../../media/rtp/caps";
import { batchesOf, type Frame, partsOf } from "./frames";
import { Pcm, type Placing } from "./pcm";

/** A packet may lie this far from its place, before one is left out or silence is put in. */
const TOLERANCE_MS = 22;
/** A decoder needs this much before the first sound that counts (RFC 7845, 4.6). */
export const PRE_ROLL_MS = 100;
export const FULL_RATE = 48_000;

/** A packet in its place, in milliseconds. Without `packet`, it is silence. */
export interface LaidPacket {
  time: number;
  duration: number;
  size: number;
  packet?: Frame;
}

export type CopiedAudio = TrackDescription & Required<Pick<TrackDescription, "silence">>;

/** Nothing unless these packets can go into an MP4 as they are. */
export function describeCopied(packets: Frame[]): CopiedAudio | undefined {
  const tracks = [...new Set(packets.map(({ track }) => track))];
  const [first, ...others] = tracks.map(({ caps, unpack }) => (unpack ? undefined : describeTrack(caps)));
  const isOne = first?.silence && others.every((other) => other?.sampleEntry.equals(first.sampleEntry));
  return isOne ? (first as CopiedAudio) : undefined;
}

async function durationsOf(packets: Frame[]): Promise<number[]> {
  const durationOf = codecOfFrames(packets[0]?.track.caps ?? "")?.mp4?.durationOf;
  const durations: number[] = [];
  for (const batch of durationOf ? batchesOf(packets) : [])
    for (const [bytes] of await partsOf(batch)) durations.push(durationOf?.(bytes as Buffer) as number);
  return durations;
}

/** The packets that begin from `from` up to `to`, in milliseconds of what is being made, end to end. */
export async function layOut(
  all: Frame[],
  { silence }: CopiedAudio,
  placing: Placing,
  [from, to]: [number, number],
): Promise<LaidPacket[]> {
  const placeOf = ({ time }: Frame): number => 1000 * placing(time);
  const packets = all.filter((packet) => placeOf(packet) >= from && placeOf(packet) < to);
  const durations = await durationsOf(packets);
  const laid: LaidPacket[] = [];
  const step = silence.durationMs;
  const first = packets[0] ? placeOf(packets[0]) : from;
  // Silence before the first packet ends just where that begins.
  let time = first - step * Math.floor((first - from) / step);
  const fillUpTo = (end: number): void => {
    for (; time + step / 2 < end; time += step) laid.push({ time, duration: step, size: silence.data.length });
  };
  for (const [index, packet] of packets.entries()) {
    const duration = durations[index] || step;
    const lateness = placeOf(packet) - time;
    if (lateness < -Math.max(TOLERANCE_MS, duration / 2)) continue;
    if (index === 0 || lateness > TOLERANCE_MS) fillUpTo(placeOf(packet));
    laid.push({ time, duration, size: packet.size, packet });
    time += duration;
  }
  fillUpTo(to);
  return laid;
}

export async function readLaid(laid: LaidPacket[], { silence }: CopiedAudio): Promise<Uint8Array[]> {
  const parts = (await partsOf(laid.flatMap(({ packet }) => packet ?? []))).values();
  return laid.flatMap(({ packet }): Uint8Array[] => (packet ? (parts.next().value ?? []) : [silence.data]));
}

async function copiedTrack(
  packets: Frame[],
  description: CopiedAudio,
  placing: Placing,
  duration: number,
): Promise<MovieTrack> {
  const laid = await layOut(packets, description, placing, [-PRE_ROLL_MS, 1000 * duration]);
  const ticks = (milliseconds: number): number => Math.round((milliseconds * description.timescale) / 1000);
  const chunkOf = (batch: LaidPacket[]): Chunk => ({
    time: (batch[0] as LaidPacket).time / 1000,
    samples: batch.length,
    size: batch.reduce((sum, { size }) => sum + size, 0),
    read: () => readLaid(batch, description),
  });
  return {
    description,
    samples: { durations: laid.map(({ duration }) => ticks(duration)), sizes: laid.map(({ size }) => size) },
    chunks: batchesOf(laid).map(chunkOf),
    edit: { delay: 0, from: Math.max(0, ticks(-(laid[0]?.time ?? 0))), duration },
  };
}

/** As much as the recording has, up to 48 kHz. */
export function pcmFormatOf(packets: Frame[]): PcmFormat {
  const formats = [...new Set(packets.map(({ track }) => track.caps))].map((caps) => formatOf(caps).fields);
  const most = (name: string, unknown: number): number =>
    Math.max(...formats.map((fields) => Number(fields.get(name)) || unknown));
  const isWide = formats.some((fields) => /^[SF](24|32)/.test(fields.get("format") ?? ""));
  return { rate: Math.min(FULL_RATE, most("rate", FULL_RATE)), channels: most("channels", 2), bits: isWide ? 24 : 16 };
}

/** Throws at once if the audio cannot be decoded. */
export async function pcmTrack(
  packets: Frame[],
  format: PcmFormat,
  placing: Placing,
  duration: number,
): Promise<MovieTrack> {
  await new Pcm(packets.slice(0, 20), format, () => 0).read(0, format.rate);
  const pcm = new Pcm(packets, format, placing);
  const count = Math.round(duration * format.rate);
  const each = format.rate >> 1;
  const chunks = Array.from({ length: Math.ceil(count / each) }, (_, index): Chunk => {
    const samples = Math.min(each, count - index * each);
    const read = async (): Promise<Uint8Array[]> => [await pcm.read(index * each, samples)];
    return { time: (index * each) / format.rate, samples, size: samples * pcm.sampleBytes, read };
  });
  const samples = { count, duration: 1, size: pcm.sampleBytes };
  return { description: describePcm(format), samples, chunks, edit: { delay: 0, from: 0, duration } };
}

/** For an MP4 of `duration` seconds: the packets as they are, or decoded where it has no place for those. */
export function audioTrack(packets: Frame[], placing: Placing, duration: number): Promise<MovieTrack> {
  const copied = describeCopied(packets);
  return copied
    ? copiedTrack(packets, copied, placing, duration)
    : pcmTrack(packets, pcmFormatOf(packets), placing, duration);
}
