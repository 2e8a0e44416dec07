/** The child behind check, graph, init and completion. One question comes on stdin, and one answer goes to descriptor 3. */
import { readFileSync } from "node:fs";
import { UserError } from "../common/base/errors";
import { jsonFrame } from "../common/channel/framing";
import { dieWithParent, exitAtOnce } from "../common/libc/process";
import { assemble } from "./assemble";
import { findCameras } from "./cameras";
import { Link } from "./channel";
import { settableNames, wordsOf } from "./diagnose/properties";
import { examine } from "./examine";
import { initGStreamer } from "./gst/core";
import { Element } from "./gst/element";
import { Factory } from "./gst/registry";
import { runTrial } from "./trial";

/** The names of all elements, or of one element's properties, or of one property's choices. */
function names({ factory, key }: { factory?: string; key?: string }): string[] {
  if (factory === undefined)
    return Factory.all()
      .map(({ name }) => name)
      .sort();
  const element = Element.make(factory);
  if (key === undefined) return element ? settableNames(element) : [];
  const property = element?.property(key);
  return (property && wordsOf(property)) ?? [];
}

function graph({ pipeline, timeoutSeconds }: { pipeline: string; timeoutSeconds: number }): string {
  const assembled = assemble(pipeline, { dryRun: true });
  runTrial(assembled, timeoutSeconds, 0);
  return assembled.pipeline.dot;
}

const QUESTIONS = { names, graph, examine, cameras: (_: object) => findCameras() };

export type Questions = typeof QUESTIONS;
export type Reply<Answer> = { answer: Answer } | { failure: string };

export function run([parent, ...gstFlags]: string[]): never {
  dieWithParent(Number(parent));
  const link = new Link();
  let reply: Reply<unknown>;
  try {
    const { question, details } = JSON.parse(readFileSync(0, "utf8"));
    initGStreamer(gstFlags);
    reply = { answer: QUESTIONS[question as keyof Questions](details) };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    reply = { failure: error.message };
  }
  link.write(jsonFrame(reply));
  link.drain();
  exitAtOnce(0);
}
