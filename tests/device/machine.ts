/** The device: Debian under QEMU, on a link that ends in this test's network namespace. */
import { connect } from "node:net";
import { basename, join } from "node:path";
import { temporaryFolder } from "../support/cleanup";
import { requireIsolation, shell } from "../support/network";
import { must, start, until } from "../support/processes";
import { IMAGE } from "./image";

export const ADDRESS = "10.88.0.2";
const SHELL_PORT = 2323;
/** With no KVM, and on a busy machine, everything takes twenty times as long. */
export const PATIENCE_MS = 600_000;

export function eventually(condition, what) {
  const slowly = async () => (await condition()) || void (await Bun.sleep(500));
  return until(slowly, what, PATIENCE_MS / 2);
}

/** What a script prints, on either output, in a root shell of the device. Nothing if that cannot be reached. */
function converse(script, timeoutMs) {
  return new Promise((resolve) => {
    let output = "";
    const socket = connect({ port: SHELL_PORT, host: ADDRESS, timeout: timeoutMs });
    socket.on("data", (chunk) => {
      output += chunk;
    });
    socket.on("timeout", () => socket.destroy());
    socket.on("error", () => undefined);
    socket.on("close", () => resolve(output));
    // The docs' commands start with sudo, which root does not need.
    socket.write(`sudo() { "$@"; }\n(set -e\n${script}\n) </dev/null 2>&1; echo "status $?"; exit\n`);
  });
}

/** A copy of the image, with `files` in /root. It is off. */
export async function newMachine(files) {
  requireIsolation();
  const disk = join(temporaryFolder(), "disk.raw");
  await must(["cp", "--sparse=always", "--reflink=auto", join(IMAGE, "disk.raw"), disk]);
  for (const file of files) await must(["debugfs", "-w", "-R", `write "${file}" /root/${basename(file)}`, disk]);
  await shell("ip tuntap add device0 mode tap; ip address add 10.88.0.1/24 dev device0; ip link set device0 up");
  let qemu;

  const machine = {
    async boot() {
      qemu = start([
        ...["qemu-system-x86_64", "-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot"],
        // The oldest processor that the binary claims to run on.
        ...["-accel", "tcg", "-cpu", "Nehalem", "-smp", "2", "-m", "2048"],
        ...["-kernel", join(IMAGE, "vmlinuz"), "-initrd", join(IMAGE, "initrd.img")],
        ...["-append", "root=/dev/vda console=ttyS0 quiet mitigations=off"],
        ...["-drive", `file=${disk},format=raw,if=virtio`],
        ...["-nic", "tap,ifname=device0,script=no,downscript=no,model=virtio-net-pci"],
      ]);
      const booted = async () => {
        if (qemu.child.exitCode !== null) throw new Error(`QEMU has ended: ${qemu.stderr}${qemu.stdout}`);
        return /^(running|degraded)/.test(await converse("systemctl is-system-running", 10_000));
      };
      await eventually(booted, () => `the device to boot: ${qemu.stdout}`);
    },
    async run(script) {
      const said = await converse(script, PATIENCE_MS);
      const [, output = said, code = -1] = said.match(/^(.*)status (\d+)\n$/s) ?? [];
      return { code: Number(code), output: output.trim() };
    },
    /** Runs a script that has to succeed, and returns what it printed. */
    async must(script) {
      const { code, output } = await machine.run(script);
      if (code !== 0) throw new Error(`on the device, "${script}" exited with ${code}: ${output}`);
      return output;
    },
    async powerOff() {
      await converse("systemctl poweroff", 10_000);
      await eventually(() => qemu.child.exitCode !== null, "the device to power off");
    },
    /** What its kernel has not yet written to the disk is lost. */
    async cutPower() {
      qemu.kill("SIGKILL");
      await qemu.exited;
    },
  };
  return machine;
}
