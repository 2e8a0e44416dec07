/** Answers the completion scripts: a kind, the part of the word that stays, then a candidate a line. */
import { listElements } from "../media/pipeline/elements";
import { runJob } from "../worker/protocol/job";
import { COMMANDS, commandIn } from "./program";

interface Completion {
  kind: "words" | "files" | "pipeline";
  kept: string;
  candidates: string[];
}

/** A shell waits for the answer, so this is short; only a first scan of the plugins takes longer. */
const TIMEOUT_MS = 5000;

async function completePipeline(text: string): Promise<Completion> {
  const start = Math.max(...[" ", "!", "(", "\n"].map((separator) => text.lastIndexOf(separator))) + 1;
  const before = text.slice(0, start);
  const word = text.slice(start);
  const last = /[!(]\s*$/.test(before) ? undefined : listElements(before).at(-1);
  const key = last && word.includes("=") ? word.slice(0, word.indexOf("=")) : undefined;
  const kept = key === undefined ? before : `${before}${key}=`;
  const names = await runJob("names", { factory: last?.factory, key }, { timeoutMs: TIMEOUT_MS, isUrgent: true });
  const candidates = names.map((name) => (last && key === undefined ? `${name}=` : name));
  return { kind: "pipeline", kept, candidates: candidates.filter((name) => name.startsWith(text.slice(kept.length))) };
}

async function complete(typed: string[]): Promise<Completion> {
  // Bash splits "--config=FILE" at the "=", and zsh does not.
  const words = typed.filter((word, index) => word !== "=" || index === typed.length - 1);
  const [, joined = "", rest = ""] = (words.pop() ?? "").match(/^(--[\w-]+=)?=?["']?(.*)$/s) ?? [];
  const { command } = commandIn(words);
  const named = command.name === words[0];
  const previous = joined ? joined.slice(0, -1) : words.at(-1);
  const flag = Object.entries(command.flags).find(([long, { short }]) =>
    [`--${long}`, `-${short}`].includes(previous ?? ""),
  );
  const value = flag?.[1].value;
  const offer = (all: string[]): Completion => ({
    kind: "words",
    kept: joined,
    candidates: all.filter((word) => word.startsWith(rest)),
  });
  if (value === "PIPELINE" || value === "DESCRIPTION") {
    const completion = await completePipeline(rest);
    return { ...completion, kept: joined + completion.kept };
  }
  if (value === "FILE" || value === "PATH") return { kind: "files", kept: joined, candidates: [] };
  if (value) return offer([]);
  if (rest.startsWith("-")) {
    return offer([...Object.keys(command.flags), "help", ...(named ? [] : ["version"])].map((long) => `--${long}`));
  }
  if (words.length === 0) return offer(COMMANDS.map(({ name }) => name).filter((name) => name !== "daemon"));
  if (command.operands === "[FILE]") return { kind: "files", kept: "", candidates: [] };
  return offer(command.operands.includes("|") ? command.operands.replace(/ .*/, "").split("|") : []);
}

export async function run(args: string[]): Promise<number> {
  const { kind, kept, candidates } = await complete(args);
  await Bun.write(Bun.stdout, `${[kind, kept.replaceAll("\n", " "), ...candidates].join("\n")}\n`);
  return 0;
}
