/** Who imports whom. A module is named by its path in src/, without ".ts". */
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./processes";

/** Bun's own scanner leaves out type imports. The formatter sees to it that every specifier has double quotes. */
const SPECIFIER = /(?:\bfrom\s+|\bimport\s+|\b(?:import|require)\(\s*)"([^"\n]+)"/g;

const withoutExtension = (path) => path.replace(/\.tsx?$/, "");

export function sourcesOfProject() {
  const folder = join(ROOT, "src");
  const files = Array.from(new Bun.Glob("**/*.{ts,tsx}").scanSync(folder)).sort();
  return Object.fromEntries(files.map((file) => [withoutExtension(file), readFileSync(join(folder, file), "utf8")]));
}

/** For each module, the `modules` and the `packages` that it imports. package.json counts as neither. */
export function graphOf(sources) {
  const importsOf = (file, source) => {
    const specifiers = [...new Set(Array.from(source.matchAll(SPECIFIER), ([, specifier]) => specifier))];
    const { relative = [], packages = [] } = Object.groupBy(specifiers, (specifier) =>
      specifier.startsWith(".") ? "relative" : "packages",
    );
    const paths = relative.map((specifier) => withoutExtension(join(dirname(file), specifier)));
    const modules = paths.map((path) => (`${path}/index` in sources ? `${path}/index` : path));
    return { modules: modules.filter((module) => module !== "../package.json"), packages };
  };
  return new Map(Object.entries(sources).map(([file, source]) => [file, importsOf(file, source)]));
}

export function cyclesIn(graph) {
  const cycles = [];
  const visited = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(" -> "));
    if (visited.has(file)) return;
    visited.add(file);
    for (const module of graph.get(file)?.modules ?? []) visit(module, [...path, file]);
  };
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}
