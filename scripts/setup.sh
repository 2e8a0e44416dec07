#!/bin/sh
# Installs what is missing for one job: "build" (the pinned npm packages), "run" (GStreamer too), "test" (all that
# "npm test" needs) or "device" (what builds and boots the device test's Debian).
set -eu
cd "$(dirname "$0")/.."
job=$1

run_packages="gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good gstreamer1.0-plugins-bad
  gstreamer1.0-plugins-ugly gstreamer1.0-libav gstreamer1.0-x gstreamer1.0-rtsp"
test_packages="ffmpeg chromium firefox-esr fonts-dejavu-core avahi-daemon avahi-utils dbus xvfb socat iproute2 nftables
  util-linux procps bindfs nginx-light openssl curl git zsh graphviz systemd prometheus gcc libc6-dev pkg-config
  libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev man-db libimage-exiftool-perl python3-opencv python3-gi gir1.2-gstreamer-1.0"
device_packages="mmdebstrap qemu-system-x86 e2fsprogs systemd ffmpeg iproute2 util-linux"
if [ "$(uname -m)" = x86_64 ]; then
  test_packages="$test_packages qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross libstdc++6-arm64-cross"
fi

install_system_packages() {
  if ! command -v apt-get >/dev/null; then
    if [ "$job" = run ] && command -v gst-launch-1.0 >/dev/null; then return; fi
    echo "This is not Debian or Ubuntu. Install your distribution's equivalents of:" "$@" >&2
    command -v gst-launch-1.0 >/dev/null
    return
  fi
  missing=
  for package; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
  done
  [ -n "$missing" ] || return 0
  echo "Installing with apt-get:$missing" >&2
  sudo=
  [ "$(id -u)" = 0 ] || sudo=sudo
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >&2
}

install_mediamtx() {
  if command -v mediamtx >/dev/null || [ -x .tools/mediamtx/bin/mediamtx ]; then return; fi
  for conda in micromamba mamba conda; do
    command -v $conda >/dev/null || continue
    echo "Installing MediaMTX from conda-forge into .tools/mediamtx" >&2
    $conda create -y -q -p "$PWD/.tools/mediamtx" --override-channels -c conda-forge mediamtx >&2 && return
    # What a failed install leaves behind would make the next one refuse the folder.
    rm -rf .tools/mediamtx
  done
  echo "MediaMTX could not be installed. The tests that need it are skipped, or fail under CI=true." >&2
}

if ! cmp -s package-lock.json node_modules/.installed-lock; then
  echo "Installing the pinned Bun and npm packages" >&2
  npm ci --include=dev --no-audit --no-fund >&2
  cp package-lock.json node_modules/.installed-lock
fi
case $job in
  run) install_system_packages $run_packages ;;
  device) install_system_packages $device_packages ;;
  test) install_system_packages $run_packages $test_packages; install_mediamtx; sh scripts/bun.sh scripts/release.ts --fetch ;;
esac
