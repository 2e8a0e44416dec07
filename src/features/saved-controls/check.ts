/** What `check` says of the saved values: where they differ from the config, and which cannot be used. */
import type { Config, StreamConfig } from "../../core/config/config";
import { NativeEngine } from "../../core/engine/native";
import type { CheckRun, Trial } from "../../core/feature";
import { Stream } from "../../core/streams/stream";
import { systemClock } from "../../platform/base/clock";
import { type Problem, UserError } from "../../platform/base/errors";
import type { Values } from "./file";
import { findSaved } from "./find";
import type { SavedControl } from "./schemas";
import { compare } from "./values";
import { lackingStream, unusableValue } from "./warnings";

/** By a stream that is never enabled. Nothing if the pipeline cannot be assembled, which its trial has reported. */
async function compareWith(config: StreamConfig, saved: Values, gstFlags: string[]): Promise<SavedControl[]> {
  const engine = new NativeEngine(gstFlags);
  try {
    const stream = new Stream(config, await engine.assemble(config), engine, systemClock);
    const controls = compare(stream, saved);
    await stream.close("the check is over");
    return controls;
  } catch (error) {
    if (error instanceof UserError) return [];
    throw error;
  }
}

function findingOf({ name, saved, config, problem }: SavedControl): Problem[] {
  if (problem) return [{ severity: "warning", message: unusableValue(problem) }];
  if (saved === null || saved === config) return [];
  const other = config === null ? "no value of the config's to compare" : `${JSON.stringify(config)} in the config`;
  return [{ severity: "info", message: `${name} is saved as ${JSON.stringify(saved)}, with ${other}` }];
}

export async function checkConfig(config: Config, _: Trial[], { file, gstFlags }: CheckRun): Promise<Problem[]> {
  const { files, problems } = await findSaved(config, file);
  for (const { path, saved } of files) {
    if (saved.size > 0) problems.push({ severity: "info", message: `controls are saved in ${path}` });
    for (const [name, values] of saved) {
      const stream = config.streams.find((each) => each.name === name);
      if (!stream) problems.push({ severity: "warning", message: lackingStream(name) });
      else if (config.main.engine === "gst-launch") {
        problems.push({
          severity: "warning",
          message: `${name}: ${unusableValue("the gst-launch engine has no controls")}`,
        });
      } else {
        const findings = (await compareWith(stream, values, gstFlags)).flatMap(findingOf);
        problems.push(...findings.map(({ severity, message }) => ({ severity, message: `${name}: ${message}` })));
      }
    }
  }
  return problems;
}
