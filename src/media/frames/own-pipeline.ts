import { MissingLibrary } from "../../platform/base/errors";
import { ParseError, Pipeline } from "../../platform/gst/pipeline";
import { explainAssembly } from "../diagnose/explain";

/** For a description of ours, which fails only where a plugin is missing. The error names its package. */
export function parseOwn(description: string): Pipeline {
  try {
    return Pipeline.parse(description);
  } catch (error) {
    throw error instanceof ParseError ? new MissingLibrary(explainAssembly(description, error).join("; ")) : error;
  }
}
