import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { COMMANDS } from "../../src/cli/program";
import { ROOT } from "../support/processes";
import { rig } from "./core/rig";

const read = (page) => readFileSync(join(ROOT, page), "utf8");

function anchorsOf(page) {
  const headings = read(page).match(/(?<=^#+ ).*/gm);
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

test.each(COMMANDS.map(({ name, flags }) => [name, flags]))(
  "docs/reference/cli.md has a section for %s, with each of its flags",
  (name, flags) => {
    const section = read("docs/reference/cli.md")
      .split("\n## ")
      .find((text) => text.startsWith(`${name}\n`));
    expect(section).toBeDefined();
    for (const [long, { short }] of Object.entries(flags))
      expect(section).toContain(short ? `\`-${short}\`, \`--${long}` : `\`--${long}`);
  },
);

test("docs/reference/metrics.md names every metric", () => {
  const names = rig()
    .hub.metrics()
    .map(([name]) => name);
  expect(names).toContain("uptime_seconds");
  expect(names.filter((name) => !read("docs/reference/metrics.md").includes(`\`ros3d_${name}\``))).toEqual([]);
});

test("every link between the pages leads to a file, and to a heading in it", () => {
  const pages = ["README.md", "CHANGELOG.md", ...new Bun.Glob("docs/**/*.md").scanSync(ROOT)];
  const links = pages.flatMap((page) =>
    Array.from(read(page).matchAll(/\]\(([^:)#]*)(?:#([^)]+))?\)/g), ([, path, anchor]) => {
      return { page, file: path ? join(dirname(page), path) : page, anchor };
    }),
  );
  const works = ({ file, anchor }) => existsSync(join(ROOT, file)) && (!anchor || anchorsOf(file).includes(anchor));
  expect(links).not.toBeEmpty();
  expect(links.filter((link) => !works(link))).toEqual([]);
});

test("the README's index lists every page", () => {
  const pages = [...new Bun.Glob("docs/**/*.md").scanSync(ROOT)];
  expect(pages).toContain("docs/reference/cli.md");
  expect(pages.filter((page) => !read("README.md").includes(`](${page})`))).toEqual([]);
});
