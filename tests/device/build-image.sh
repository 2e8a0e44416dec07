#!/bin/sh
# Makes disk.raw, vmlinuz and initrd.img of a small Debian in FOLDER, from this machine's own apt sources.
# Usage: build-image.sh FOLDER PACKAGE…
set -eu
export PATH="$PATH:/usr/sbin:/sbin"
folder=$1
shift
root=$folder/root
rm -rf "$folder"
mkdir -p "$folder"

apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) $(COMPONENT)' 'Created-By: Packages' 'Origin: Debian' |
  sort -u >"$folder/sources.list"
if [ ! -s "$folder/sources.list" ]; then
  echo "apt knows no Debian archive here. The device test needs Debian, after \"apt-get update\"." >&2
  exit 1
fi

system="linux-image-amd64 systemd-sysv udev dbus kmod cron avahi-daemon avahi-utils v4l-utils procps e2fsprogs"
mmdebstrap --variant=apt --architectures=amd64 --include="$system $*" \
  --dpkgopt='path-exclude=/usr/share/locale/*' \
  --essential-hook='mkdir -p "$1/etc/initramfs-tools/conf.d"' \
  --essential-hook='printf "MODULES=list\nCOMPRESS=gzip\n" >"$1/etc/initramfs-tools/conf.d/small"' \
  --essential-hook='mkdir -p "$1/usr/share/initramfs-tools/modules.d"' \
  --essential-hook='printf "virtio_pci\nvirtio_blk\next4\ncrc32c\n" >"$1/usr/share/initramfs-tools/modules.d/disk"' \
  "$(. /etc/os-release && echo "$VERSION_CODENAME")" "$root" "$folder/sources.list"

put() {
  mkdir -p "$(dirname "$root$1")"
  cat >"$root$1"
}
echo device | put /etc/hostname
echo '/dev/vda / ext4 defaults 0 1' | put /etc/fstab
echo vivid | put /etc/modules-load.d/camera.conf
echo 'options vivid node_types=0x1 num_inputs=1 input_types=0' | put /etc/modprobe.d/camera.conf
put /etc/systemd/network/wired.network <<'END'
[Match]
Type=ether
[Network]
Address=10.88.0.2/24
END
# The test's way in: a shell for each connection. The machine's only link ends in the test's own network namespace.
put /etc/systemd/system/shell.socket <<'END'
[Socket]
ListenStream=2323
Accept=yes
[Install]
WantedBy=sockets.target
END
put /etc/systemd/system/shell@.service <<'END'
[Unit]
CollectMode=inactive-or-failed
[Service]
User=root
WorkingDirectory=/root
ExecStart=/bin/sh
StandardInput=socket
END
systemctl --root="$root" enable shell.socket systemd-networkd.service
systemctl --root="$root" mask apt-daily.timer apt-daily-upgrade.timer systemd-networkd-wait-online.service

cp "$root"/boot/vmlinuz-* "$folder/vmlinuz"
cp "$root"/boot/initrd.img-* "$folder/initrd.img"
mke2fs -q -t ext4 -d "$root" "$folder/unfinished.raw" 4G
rm -rf "$root"
mv "$folder/unfinished.raw" "$folder/disk.raw"
