#!/bin/sh
# Runs a command in a network namespace of its own, so that no packet leaves and no port is taken on the host.
# Browsers do no WebRTC on loopback alone, so the namespace also has 10.99.0.1 on a link that leads nowhere.
set -eu
export PATH="$PATH:/usr/sbin:/sbin"
if [ "${1:-}" = --inside ]; then
  shift
  ip link set lo up
  # An IPv6 address is otherwise confirmed a second or two later, and at that change Chromium drops its requests.
  dad=/proc/sys/net/ipv6/conf/default/accept_dad
  [ ! -w $dad ] || echo 0 >$dad
  ip link add lan0 type veth peer name lan1
  ip address add 10.99.0.1/24 dev lan0
  ip link set lan0 up
  ip link set lan1 up
  ip route add default dev lan0
  ROS3D_ISOLATED=1 exec "$@"
fi
user=
[ "$(id -u)" = 0 ] || user=--map-root-user
if ! unshare $user --net true; then
  echo "This needs a network namespace: allow unprivileged user namespaces, or run it with sudo." >&2
  exit 1
fi
exec unshare $user --net sh "$0" --inside "$@"
