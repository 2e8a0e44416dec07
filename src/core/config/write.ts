/** The text of a new config. */
import { printable } from "../../platform/base/printable";

export interface NewStream {
  note: string;
  pipeline: string;
  controls?: string[];
  /** A stream that did not work is written as a comment. */
  works: boolean;
}

const comment = (text: string): string => `# ${printable(text)}`;

function pipelineLines(pipeline: string, isToml: boolean): string[] {
  const [first, ...rest] = pipeline.replaceAll("\\", "\\\\").split(" ! ");
  const lines = [`pipeline = ${isToml ? '"""' : ""}${first}`, ...rest.map((step) => `    ! ${step}`)];
  return lines.map((line, index) =>
    index < rest.length ? line + (isToml ? "" : " \\") : line + (isToml ? '"""' : ""),
  );
}

function controlLines(controls: string[], isToml: boolean): string[] {
  if (controls.length === 0) return [];
  if (isToml) return ["controls = [", ...controls.map((name) => `    "${name}",`), "]"];
  return `controls = ${controls.join(",\n    ")}`.split("\n");
}

/** The first stream has to work: it becomes the default. */
export function writeConfig(streams: NewStream[], adminToken: string, isToml: boolean): string {
  const text = (value: string): string => (isToml ? `"${value}"` : value);
  const sections = streams.flatMap(({ note, pipeline, controls = [], works }, index) => {
    const lines = [
      index === 0 ? "[main]" : `[stream.camera${index + 1}]`,
      ...pipelineLines(pipeline, isToml),
      ...controlLines(controls, isToml),
    ];
    return [comment(note), ...(works ? lines : lines.map(comment)), ""];
  });
  return [
    comment('Written by "ros3d-stream init". After a change, test it with "ros3d-stream check -c FILE".'),
    "",
    ...sections,
    comment('A second quality of each stream, encoded only while someone asks for "low".'),
    "[rendition.low]",
    "height = 360",
    "bitrate = 600",
    "",
    "[api]",
    "#port = 9918",
    comment("Needed to change controls, drop viewers and switch the camera. Keep it secret."),
    `admin_token = ${text(adminToken)}`,
    comment("Without this key, anyone who reaches the device may watch."),
    comment(`view_token = ${text("choose-a-long-random-text")}`),
    "",
    "[discovery]",
    comment("What the device is called on the network."),
    `#name = ${text("Ros3D Streaming")}`,
    "",
  ].join("\n");
}
