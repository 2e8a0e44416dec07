/** Wraps a binary in a Debian package, with dpkg-deb. */
import { chmodSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import manifest from "../../package.json";
import { completionScript } from "../../src/cli/completion";
import { PACKAGED_CONFIG, SERVICE_USER } from "../../src/cli/service/needs";
import { daemonUnit } from "../../src/cli/service/units";
import { root } from "../build";
import { manualPage } from "./manual";

const PROGRAM = "/usr/bin/ros3d-stream";
const DOCS = "/usr/share/doc/ros3d-stream";
const ARCHITECTURES = { x64: "amd64", arm64: "arm64" };

export const GSTREAMER_PACKAGES = ["tools", "plugins-base", "plugins-good", "plugins-bad", "plugins-ugly", "libav"].map(
  (name) => `gstreamer1.0-${name}`,
);

type Files = Record<string, string | Uint8Array>;

/** It has to do for any config, so it allows libcamera. The account is in the devices' groups itself. */
function unit(): string {
  return daemonUnit([PROGRAM, "-c", PACKAGED_CONFIG], "system", {
    account: { is: "user", name: SERVICE_USER },
    groups: [],
    writable: [],
    sharedTmp: false,
    lowPort: false,
    libcamera: true,
  });
}

function contents(binary: string, version: string): Files {
  const copy = (path: string): Buffer => readFileSync(join(root, path));
  const docs = readdirSync(join(root, "docs"), { recursive: true, withFileTypes: true })
    .filter((each) => each.isFile())
    .map(({ parentPath, name }) => join(parentPath, name).slice(root.length + 1));
  return {
    [PROGRAM]: readFileSync(binary),
    "/usr/lib/systemd/system/ros3d-stream.service": unit(),
    "/usr/share/bash-completion/completions/ros3d-stream": `${completionScript("bash")}\n`,
    "/usr/share/zsh/vendor-completions/_ros3d-stream": `${completionScript("zsh")}\n`,
    "/usr/share/man/man1/ros3d-stream.1.gz": Bun.gzipSync(manualPage(version, manifest.description), { level: 9 }),
    [`${DOCS}/copyright`]: copy("LICENSE"),
    ...Object.fromEntries(
      ["README.md", "CHANGELOG.md", "config.example.ini", ...docs].map((path) => [`${DOCS}/${path}`, copy(path)]),
    ),
  };
}

function control(architecture: string, version: string, files: Files): string {
  const { DEBFULLNAME = "The ros3d-stream authors", DEBEMAIL = "root@localhost" } = process.env;
  const kibibytes = Object.values(files).reduce((sum, { length }) => sum + Math.ceil(length / 1024), 0);
  return `Package: ros3d-stream
Version: ${version}
Architecture: ${architecture}
Maintainer: ${DEBFULLNAME} <${DEBEMAIL}>
Installed-Size: ${kibibytes}
Depends: libc6, libstdc++6, passwd, ${GSTREAMER_PACKAGES.map((name) => `${name} (>= 1.14)`).join(", ")}
Recommends: gstreamer1.0-rtsp
Suggests: v4l-utils, avahi-utils, gstreamer1.0-libcamera
Section: video
Priority: optional
Description: camera streaming over UDP, RTSP and WebRTC
 ${manifest.description}.
 Installing it starts nothing and opens no port.
`;
}

/** Returns the name of the file that it has made in `folder`. */
export function buildPackage(
  binary: string,
  platform: keyof typeof ARCHITECTURES,
  folder: string,
  version = manifest.version,
): string {
  const architecture = ARCHITECTURES[platform];
  const files = contents(binary, version);
  const sums = Object.entries(files).map(
    ([path, data]) => `${Bun.CryptoHasher.hash("md5", data, "hex")}  ${path.slice(1)}\n`,
  );
  const scripts = ["postinst", "prerm", "postrm"].map((name) => [
    `/DEBIAN/${name}`,
    readFileSync(join(import.meta.dir, name)),
  ]);
  const programs: Files = Object.fromEntries(scripts);
  const all = {
    ...files,
    ...programs,
    "/DEBIAN/control": control(architecture, version, files),
    "/DEBIAN/md5sums": sums.join(""),
  };
  const name = `ros3d-stream_${version}_${architecture}.deb`;
  const tree = mkdtempSync(join(tmpdir(), "ros3d-deb-"));
  const umask = process.umask(0o022);
  try {
    chmodSync(tree, 0o755);
    for (const [path, data] of Object.entries(all)) {
      mkdirSync(dirname(tree + path), { recursive: true });
      writeFileSync(tree + path, data, { mode: path === PROGRAM || path in programs ? 0o755 : 0o644 });
    }
    // Every dpkg reads gzip, and a small board unpacks it quickly.
    const command = ["dpkg-deb", "--root-owner-group", "-Zgzip", "-z6", "--build", tree, join(folder, name)];
    if (!Bun.spawnSync(command, { stderr: "inherit", timeout: 600_000 }).success) throw new Error("dpkg-deb failed");
  } finally {
    process.umask(umask);
    rmSync(tree, { recursive: true, force: true });
  }
  return name;
}
