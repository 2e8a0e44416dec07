import { printable } from "../common/base/printable";

export function table(rows: string[][]): string {
  const cells = rows.map((row) => row.map(printable));
  const widthOf = (column: number): number => Math.max(...cells.map((row) => Bun.stringWidth(row[column] ?? "")));
  const padded = (cell: string, column: number): string => cell + " ".repeat(widthOf(column) - Bun.stringWidth(cell));
  return cells.map((row) => row.map(padded).join("  ").trimEnd()).join("\n");
}
