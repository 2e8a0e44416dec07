/** The systemd units, as text. */
import type { Account, Needs } from "./needs";
import { unitCommand, unitWord } from "./quoting";

/** In every file that we write. Install and uninstall leave a file without it alone. */
export const SIGNATURE = 'Written by "ros3d-stream service".';

export type Scope = "system" | "user";

const SUPERVISION = [
  "Type=notify",
  "Restart=always",
  "RestartSec=2",
  "WatchdogSec=30",
  "# SIGTERM goes to the main process alone, which lets each pipeline finish its files.",
  "KillMode=mixed",
  "TimeoutStopSec=20",
];

/** These need no privilege, so a user's own systemd can apply them too. */
const RESTRICTIONS = [
  "NoNewPrivileges=yes",
  "LockPersonality=yes",
  "RestrictSUIDSGID=yes",
  "RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK",
  "SystemCallArchitectures=native",
  "SystemCallFilter=~@clock @cpu-emulation @debug @module @mount @obsolete @raw-io @reboot @swap",
  "SystemCallErrorNumber=EPERM",
];

const NO_NAMESPACES = "RestrictNamespaces=yes";
const LIBCAMERA_NAMESPACES = [
  "# libcamera runs an image processing module that it has not signed in namespaces of these two kinds.",
  "RestrictNamespaces=user net",
];

function accountLines(account: Account, groups: string[]): string[] {
  const who = account.is === "dynamic" ? "DynamicUser=yes" : `User=${account.is === "user" ? account.name : "root"}`;
  return [who, ...(groups.length > 0 ? [`SupplementaryGroups=${groups.join(" ")}`] : [])];
}

function sandbox({ account, groups, writable, sharedTmp, lowPort }: Needs): string[] {
  const ports = lowPort ? ["CAP_NET_BIND_SERVICE"] : [];
  // Without it, root could not reach a binary or a recording folder in a user's home.
  const files = account.is === "root" ? ["CAP_DAC_OVERRIDE"] : [];
  return [
    ...accountLines(account, groups),
    "StateDirectory=ros3d-stream",
    "CacheDirectory=ros3d-stream",
    "WorkingDirectory=%S/ros3d-stream",
    "Environment=XDG_CACHE_HOME=%C/ros3d-stream",
    `CapabilityBoundingSet=${[...ports, ...files].join(" ")}`,
    ...(lowPort ? [`AmbientCapabilities=${ports.join(" ")}`] : []),
    "ProtectSystem=strict",
    "ProtectHome=read-only",
    sharedTmp ? "ReadWritePaths=/tmp" : "PrivateTmp=yes",
    // With the dash, a disk that is missing fails one pipeline and not the whole unit.
    ...writable.map((folder) => `ReadWritePaths=${unitWord(`-${folder}`)}`),
    "ProtectControlGroups=yes",
    "ProtectHostname=yes",
    "ProtectKernelLogs=yes",
    "ProtectKernelModules=yes",
    "ProtectKernelTunables=yes",
    "# PrivateDevices and ProtectClock would hide cameras and encoders. MemoryDenyWriteExecute would stop the JIT.",
  ];
}

function unit(description: string, scope: Scope, service: string[]): string {
  return [
    `# ${SIGNATURE} Change it with "systemctl edit", which outlasts the next install.`,
    "[Unit]",
    `Description=${description}`,
    ...(scope === "system" ? ["After=network.target"] : []),
    "StartLimitIntervalSec=0",
    "",
    "[Service]",
    ...service,
    "",
    "[Install]",
    `WantedBy=${scope === "system" ? "multi-user.target" : "default.target"}`,
    "",
  ].join("\n");
}

export function daemonUnit(command: string[], scope: Scope, needs: Needs): string {
  return unit("Ros3D streaming daemon", scope, [
    `ExecStart=${unitCommand(command)}`,
    "ExecReload=/bin/kill -HUP $MAINPID",
    "# The variables that the config names go in this file.",
    "EnvironmentFile=-%E/ros3d-stream/daemon.env",
    "SyslogIdentifier=ros3d-stream",
    ...SUPERVISION,
    "# Up to 4096 viewers, with sockets for each.",
    "LimitNOFILE=65536",
    "",
    ...(scope === "system" ? sandbox(needs) : []),
    ...(needs.libcamera ? LIBCAMERA_NAMESPACES : [NO_NAMESPACES]),
    ...RESTRICTIONS,
  ]);
}

/** It shares /tmp, where `ctl` looks for its socket and X11 has its own. */
export function endpointUnit(program: string, scope: Scope, account: Account, groups: string[]): string {
  return unit("Ros3D endpoint service", scope, [
    `ExecStart=${unitCommand([program, "endpoint"])}`,
    "# ROS3D_CAMERA, ROS3D_TOKEN and ROS3D_SINK go in this file.",
    "EnvironmentFile=-%E/ros3d-stream/endpoint.env",
    "SyslogIdentifier=ros3d-endpoint",
    ...SUPERVISION,
    "",
    ...(scope === "system" ? [...accountLines(account, groups), "CapabilityBoundingSet=", "ProtectSystem=full"] : []),
    NO_NAMESPACES,
    ...RESTRICTIONS,
  ]);
}
