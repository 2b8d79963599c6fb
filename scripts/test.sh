#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests. "$@" goes to ctest.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_build_packages
install_packages gdb openssh-client openssh-server parallel python3-junitparser rsync
configure release
build release
cd "$ROOT"
ctest --preset release --parallel "$(nproc)" "$@"
