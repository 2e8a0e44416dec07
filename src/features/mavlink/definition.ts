/** The camera definition file, from which a ground station builds its settings panel. */
import { numberOf, type Parameter } from "./parameters";

export const VENDOR = "Ros3D";
/** The field has 32 bytes, and QGroundControl reads it up to a NUL. */
export const MAX_NAME_LENGTH = 31;

/** XML 1.0 cannot hold most control characters, even escaped. */
function escaped(text: string): string {
  return Bun.escapeHTML(text.toWellFormed().replace(/[\p{Cc}\ufffe\uffff]/gu, " "));
}

export function modelOf(streamName: string): string {
  return streamName.slice(0, MAX_NAME_LENGTH);
}

function elementOf(parameter: Parameter): string[] {
  const { id, type, control, range } = parameter;
  // MAVSDK drops a parameter that has no default. It reads no text, and a viewer should not learn one from here.
  const fallback = type === "string" ? "" : ` default="${numberOf(parameter)}"`;
  const limits = range ? ` min="${range.min}" max="${range.max}"` : "";
  const options = control.choices?.map((name, value) => `    <option name="${escaped(name)}" value="${value}"/>`);
  const unit = { 1: " (bit/s)", 1000: " (kbit/s)" }[control.bits_per_unit ?? 0] ?? "";
  return [
    `<parameter name="${id}" type="${type}"${fallback}${limits}>`,
    `  <description>${escaped(control.name)}${unit}</description>`,
    ...(options ? ["  <options>", ...options, "  </options>"] : []),
    "</parameter>",
  ];
}

/** QGroundControl keeps the file by vendor, model and version, so the version follows all but the present values. */
export function versionOf(parameters: Parameter[]): number {
  const lasting = parameters.flatMap((each) => elementOf({ ...each, control: { ...each.control, value: 0 } }));
  return 1 + (Bun.hash.crc32(lasting.join()) % 0xffff);
}

export function definitionOf(streamName: string, parameters: Parameter[]): string {
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    "<mavlinkcamera>",
    `  <definition version="${versionOf(parameters)}">`,
    `    <model>${escaped(modelOf(streamName))}</model>`,
    `    <vendor>${VENDOR}</vendor>`,
    "  </definition>",
    "  <parameters>",
    ...parameters.flatMap(elementOf).map((line) => `    ${line}`),
    "  </parameters>",
    "</mavlinkcamera>",
    "",
  ].join("\n");
}
