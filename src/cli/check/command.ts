import { encodingName } from "../../api/wording";
import type { Config } from "../../core/config/config";
import { loadConfig } from "../../core/config/load";
import type { Trial } from "../../core/feature";
import { isTransportStream } from "../../media/rtp/caps";
import type { Problem } from "../../platform/base/errors";
import { printable } from "../../platform/base/printable";
import { maskPasswords } from "../../platform/base/redact";
import type { RenditionReport, TrackReport } from "../../worker/protocol/jobs";
import type { CHECK } from "../commands";
import type { Invocation } from "../shared/invocation";
import { checkSharing } from "./sharing";
import { checkStream } from "./stream";

function describe(track: TrackReport): string {
  const known = <Value>(value: Value | undefined, text: (value: Value) => string): string[] =>
    value === undefined ? [] : [text(value)];
  const carried = isTransportStream(track) ? ` of ${track.codec}` : "";
  return [
    `${encodingName(track)}${carried}${track.profile ? ` (profile ${track.profile})` : ""}`,
    ...known(track.width, (width) => `${width}x${track.height}`),
    ...known(track.framerate, (rate) => `${rate} fps`),
    ...known(track.sample_rate, (rate) => `${rate} Hz`),
    ...known(track.channels, (count) => (count === 1 ? "mono" : `${count} channels`)),
    ...known(track.bitrate, (rate) => `${rate} kbit/s`),
    ...known(track.key_frame_interval, (seconds) => `a key frame every ${seconds} s`),
    ...known(track.key_frame_interval_over, (seconds) => `key frames over ${seconds} s apart`),
    ...known(track.latency, (seconds) => `latency ${Math.round(seconds * 1000)} ms`),
  ].join(", ");
}

function describeRendition({ encoding, width, height, framerate, bitrate, encoder, source }: RenditionReport): string {
  const figures = [width && `${width}x${height}`, framerate && `${framerate} fps`, bitrate && `${bitrate} kbit/s`];
  const origin = source === "raw" ? "the raw video" : "the decoded stream";
  return [encoding, ...figures.filter(Boolean), `by ${encoder} from ${origin}`].join(", ");
}

export async function run({ flags, gst, schema, features }: Invocation<typeof CHECK>): Promise<number> {
  const { config, problems: found } = loadConfig(schema, flags.config, flags);
  const problems: Problem[] = [];
  const streams: Trial[] = [];
  const checks = await Promise.all(features.flatMap(({ check }) => check?.() ?? []));
  const say = (line: string): void => {
    if (!flags.json) console.log("%s", line);
  };
  const note = ({ severity, message }: Problem): void => {
    const clean = printable(maskPasswords(message));
    problems.push({ severity, message: clean });
    say(`${severity}: ${clean}`);
  };
  found.forEach(note);
  // One after the other, since two streams may take turns at one camera or encoder.
  for (const stream of config?.streams ?? []) {
    const findings = await checkStream(stream, config as Config, gst);
    const trial = { name: stream.name, tracks: findings.tracks, renditions: findings.renditions };
    for (const check of checks)
      findings.problems.push(...((await check.checkStream?.(stream, config as Config, trial, gst)) ?? []));
    streams.push(trial);
    for (const track of findings.tracks) say(`${stream.name}: ${describe(track)}`);
    for (const each of findings.renditions) say(`${stream.name}/${each.name}: ${describeRendition(each)}`);
    for (const { severity, message } of findings.problems) note({ severity, message: `${stream.origin}: ${message}` });
  }
  if (config) {
    checkSharing(config).forEach(note);
    const called = { file: flags.config, gstFlags: gst };
    for (const { checkConfig } of checks) (await checkConfig?.(config, streams, called))?.forEach(note);
  }
  const errors = problems.filter(({ severity }) => severity === "error").length;
  say(errors === 0 ? "OK" : `${errors} ${errors === 1 ? "error" : "errors"}`);
  if (flags.json) await Bun.write(Bun.stdout, `${JSON.stringify({ ok: errors === 0, streams, problems }, null, 2)}\n`);
  return errors === 0 ? 0 : 1;
}
