import { MissingLibrary, UserError } from "../../platform/base/errors";
import { log } from "../../platform/base/log";
import type { Config, StreamConfig } from "../config/config";
import type { AssembledStream, Engine } from "./engine";
import { LaunchEngine } from "./launch";
import { NativeEngine } from "./native";

/** Throws a UserError that lists every stream's problems, each with where the pipeline was written. */
export async function assembleAll(engine: Engine, streams: StreamConfig[]): Promise<AssembledStream[]> {
  const assembled: AssembledStream[] = [];
  const problems: string[] = [];
  for (const config of streams) {
    try {
      assembled.push({ config, assembly: await engine.assemble(config) });
    } catch (error) {
      if (!(error instanceof UserError) || error instanceof MissingLibrary) throw error;
      problems.push(...error.message.split("\n").map((line) => `${config.origin}: ${line}`));
    }
  }
  if (problems.length > 0) throw new UserError(problems.join("\n"));
  return assembled;
}

/** The configured engine, proven on every pipeline. */
export async function chooseEngine(
  config: Config,
  gstFlags: string[],
): Promise<{ engine: Engine; streams: AssembledStream[] }> {
  const prove = async (engine: Engine) => ({ engine, streams: await assembleAll(engine, config.streams) });
  if (config.main.engine === "gst-launch") return prove(new LaunchEngine(gstFlags));
  try {
    return await prove(new NativeEngine(gstFlags));
  } catch (error) {
    if (!(error instanceof MissingLibrary) || config.main.engine === "native") throw error;
    if (!LaunchEngine.installed) throw error;
    log.warning(`using the gst-launch engine, which serves only the client API: ${error.message}`);
    return prove(new LaunchEngine(gstFlags));
  }
}
