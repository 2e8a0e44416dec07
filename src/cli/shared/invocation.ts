import type { Schema } from "../../core/config/schema";
import type { Feature } from "../../core/feature";
import type { Arguments, Command } from "../../platform/base/command-line";

/** What a command is run with: its arguments, and the program that it is a part of. */
export interface Invocation<Spec extends Command> extends Arguments<Spec> {
  features: Feature[];
  schema: Schema;
}
