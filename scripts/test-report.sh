#!/usr/bin/env bash
# Opens the report pages in headless Chromium. With a folder, it also leaves
# screenshots there.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

command -v chromium >/dev/null || install_packages chromium fonts-dejavu-core
install_page_tools
"$ROOT/scripts/run.sh" --version >&2
build release instrumented_program reordered_program
NODE_PATH=$ROOT/build/js/node_modules CHROMIUM=$(command -v chromium) \
  LINSTRESS=$ROOT/build/linstress SCREENSHOTS=${1:-} \
  node --test "$ROOT/harness/failure/report_test.js"
