#!/usr/bin/env bash
# The checks that are too slow for every change. The nightly workflow runs them.
# With the names of parts it runs only those. A part that fails stops no other.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

declare -ra all_parts=(slow-tests sanitizers compilers package manual alone)

# A part is a command of its own, so that its first error ends it.
run_part() {
  case $1 in
    slow-tests) "$ROOT/scripts/test.sh" --slow && LINSTRESS_ORACLE_PROGRAMS=100000 "$ROOT/build/oracle_test" ;;
    sanitizers) "$ROOT/scripts/test-sanitizers.sh" ;;
    compilers) "$ROOT/scripts/test-compilers.sh" ;;
    package) "$ROOT/scripts/test-package.sh" --full ;;
    manual) "$ROOT/scripts/test-manual.sh" --full ;;
    alone) "$ROOT/scripts/lint.sh" --alone ;;
  esac
}

(($# > 0)) || set -- "${all_parts[@]}"
for part in "$@"; do
  if [[ " ${all_parts[*]} " != *" $part "* ]]; then
    echo "error: unknown part $part; the parts are ${all_parts[*]}" >&2
    exit 2
  fi
done

install_packages ccache
export LINSTRESS_WERROR=1 CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_BASEDIR=$ROOT CCACHE_NOHASHDIR=1

declare -a failed=()
for part in "$@"; do
  echo "== $part, at $SECONDS s"
  run_part "$part" || failed+=("$part")
done
if ((${#failed[@]} > 0)); then
  echo "== failed: ${failed[*]}" >&2
  exit 1
fi
echo "== passed, at $SECONDS s"
