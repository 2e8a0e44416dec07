import type { Command } from "../platform/base/command-line";

function table(rows: [string, string][]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join("\n");
}

export function helpText(command: Command, all: Command[]): string {
  const { name } = command;
  const flags = Object.entries(command.flags).map(([long, flag]): [string, string] => [
    `${flag.short ? `-${flag.short},` : "   "} --${long} ${flag.value ?? ""}`,
    flag.help,
  ]);
  flags.push(["-h, --help", "show this help"]);
  if (name !== "daemon") {
    const usage = `Usage: ros3d-stream ${name} [flags] ${command.operands}`.trimEnd();
    return `${usage}\n\n${command.summary}\n\nFlags:\n${table(flags)}`;
  }
  flags.push(["    --version", "show the version"]);
  const others = all.filter((other) => other !== command);
  return [
    "Usage: ros3d-stream [flags]\n       ros3d-stream COMMAND [flags]",
    command.summary,
    `Flags:\n${table(flags)}`,
    `Commands (each has --help):\n${table(others.map((other) => [other.name, other.summary]))}`,
  ].join("\n\n");
}
