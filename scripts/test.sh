#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests. "$@" goes to ctest.
# The test suites whose names begin with Slow run only after --slow, and then no
# others do.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

declare preset=release
if [[ ${1:-} == --slow ]]; then preset=slow && shift; fi

install_test_packages
configure release
build release
cd "$ROOT"
ctest --preset "$preset" --parallel "$(nproc)" "$@"
