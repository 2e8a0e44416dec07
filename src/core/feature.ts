/** What a feature is to the rest of the program. src/features/index.ts lists them, and the core knows none. */

import type { Command } from "../platform/base/command-line";
import type { Problem } from "../platform/base/errors";
import type { RenditionReport, TrackReport } from "../worker/protocol/jobs";
import type { Config, StreamConfig } from "./config/config";
import type { ConfigPart, PortClaim } from "./config/schema";
import type { DaemonPart } from "./daemon-part";
import type { Services } from "./services";

/** The one binary is the daemon, its children and the client commands. Each of those loads only its own parts. */
export type Import<Module> = () => Promise<Module>;

export interface Feature {
  config?: ConfigPart;
  /** `start` opens nothing yet: see DaemonPart. */
  daemon?: Import<{ start(services: Services): DaemonPart }>;
  check?: Import<Checks>;
  commands?: RunnableCommand[];
  /** The roles in which the daemon runs the binary, by names that start with two underscores. */
  children?: Record<string, Import<{ run(args: string[]): number | Promise<number> }>>;
  serviceFile?: Import<{ serviceFile: ServiceFile }>;
  /** For a `play` that names no device. Each `host` has its port. */
  finder?: Import<{ findDevices(): Promise<{ name: string; host: string }[]> }>;
}

export interface RunnableCommand extends Command {
  /** `run` gets an Invocation of this command. */
  load: Import<{ run(invocation: never): number | Promise<number> }>;
}

/** What `check` has found by running a stream. */
export interface Trial {
  name: string;
  tracks: TrackReport[];
  renditions: RenditionReport[];
}

/** How `check` was called. */
export interface CheckRun {
  /** The config's. Nothing for the defaults. */
  file: string | undefined;
  gstFlags: string[];
}

/** What a feature adds to the `check` command. */
export interface Checks {
  checkStream?(stream: StreamConfig, config: Config, trial: Trial, gstFlags: string[]): Promise<Problem[]>;
  checkConfig?(config: Config, trials: Trial[], run: CheckRun): Problem[] | Promise<Problem[]>;
}

/** A file that the `service` command prints, and installs beside the units if the flag of this name is given. */
export interface ServiceFile {
  name: string;
  path: string;
  /** `signature` is the comment by which `service` knows its own files. */
  text(config: Config, ports: PortClaim[], signature: string): string;
  install(
    text: string,
    config: Config,
    files: { write(path: string, text: string): void; remove(path: string): void },
  ): Promise<void>;
}
