#!/usr/bin/env bash
# The concurrent tests under ASan with UBSan, and under TSan.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_build_packages
cd "$ROOT"
# Older sanitizer runtimes cannot start under a newer kernel's address space
# randomization.
declare -a fixed_layout=(setarch "$(uname -m)" --addr-no-randomize)
"${fixed_layout[@]}" true 2>/dev/null || fixed_layout=()
for preset in asan tsan; do
  configure "$preset"
  build "$preset" lib_test concurrent_test
  "${fixed_layout[@]}" ctest --preset "$preset" --parallel "$(nproc)"
done
