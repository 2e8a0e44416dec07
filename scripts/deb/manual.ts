/** The manual page, from the table that also gives `--help`. */
import { DAEMON } from "../../src/cli/commands";
import { COMMANDS } from "../../src/cli/program";
import { PACKAGED_CONFIG } from "../../src/cli/service/needs";
import type { Command } from "../../src/platform/base/command-line";

const FILES = {
  [PACKAGED_CONFIG]: "The config that the packaged unit reads. ros3d-stream init writes one.",
  "/etc/ros3d-stream/daemon.env": "The unit's environment variables.",
  "/var/lib/ros3d-stream/recordings": "The unit's recordings, unless the config names another folder.",
  "/usr/share/doc/ros3d-stream": "The full manual, and a config with every key.",
};

/** A line that starts with a dot or an apostrophe would be a request. */
const roff = (text: string): string => `\\&${text.replaceAll("\\", "\\e").replaceAll("-", "\\-")}`;
const entry = (term: string, text: string): string[] => [".TP", `\\fB${roff(term)}\\fR`, roff(text)];

function flagsOf({ flags }: Command): string[] {
  return Object.entries(flags).flatMap(([long, { short, value, help }]) =>
    entry(`${short ? `-${short}, ` : ""}--${long}${value ? ` ${value}` : ""}`, help),
  );
}

export function manualPage(version: string, description: string): string {
  const others = COMMANDS.filter(({ name }) => name !== DAEMON.name);
  return [
    `.TH ROS3D\\-STREAM 1 "" "ros3d\\-stream ${version}"`,
    ".SH NAME",
    "ros3d\\-stream \\- stream a camera over UDP, RTSP and WebRTC",
    ".SH SYNOPSIS",
    "\\fBros3d\\-stream\\fR [\\fICOMMAND\\fR] [\\fIflags\\fR]",
    ".SH DESCRIPTION",
    roff(`${description}. With no command: ${DAEMON.summary}`),
    ...flagsOf(DAEMON),
    ".SH COMMANDS",
    ...others.flatMap((command) => [
      `.SS ${roff(`${command.name} ${command.operands}`.trim())}`,
      roff(command.summary),
      ...flagsOf(command),
    ]),
    ".SH FILES",
    ...Object.entries(FILES).flatMap(([path, text]) => entry(path, text)),
    ".SH SEE ALSO",
    ".BR gst\\-launch\\-1.0 (1),",
    ".BR v4l2\\-ctl (1)",
    "",
  ].join("\n");
}
