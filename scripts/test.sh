#!/bin/sh
# Lints, type-checks, builds and tests. Arguments pick test files by a part of their path.
set -eu
cd "$(dirname "$0")/.."
node_modules/.bin/biome ci --error-on-warnings --colors=off .
node_modules/.bin/tsc
sh scripts/bun.sh scripts/build.ts
# GStreamer scans its plugins on first use. Doing that here spares the first tests from all doing it at once.
gst-inspect-1.0 fakesink >/dev/null
exec sh scripts/bun.sh scripts/test/main.ts "$@"
