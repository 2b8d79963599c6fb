#!/usr/bin/env bash
# The checks that are too slow for every change. The nightly workflow runs them.
# With the names of parts it runs only those. A part that fails stops no other.
#
# Some parts need what this script does not make, and are skipped without it:
#   LINSTRESS_DEBIAN_13    a command that runs its arguments on Debian 13, with this
#                          checkout at the same path. On Debian 13 it is not needed
#   LINSTRESS_NEWEST_GCC   a folder with bin/g++, and the libraries built for that
#   LINSTRESS_ABSEIL       the sources of a newer Abseil
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

declare -ra all_parts=(slow-tests sanitizers compilers package manual alone
  workflows own-abseil debian-13 newest-gcc clang-19)
declare -a skipped=()

# skip WHY
skip() {
  echo "== skipped $part: $1"
  skipped+=("$part")
}

on_debian_13() {
  local -a enter
  read -ra enter <<<"${LINSTRESS_DEBIAN_13:-}"
  if ((${#enter[@]} == 0)) && ! grep -qx VERSION_CODENAME=trixie /etc/os-release; then
    skip 'this is not Debian 13, and LINSTRESS_DEBIAN_13 is not set'
  else
    "${enter[@]}" "$@"
  fi
}

test_newest_gcc() {
  local -r prefix=${LINSTRESS_NEWEST_GCC:-}
  [[ -n $prefix ]] || { skip 'LINSTRESS_NEWEST_GCC is not set' && return; }
  # A newer library may have deprecated what the oldest one that we allow needs.
  LINSTRESS_WERROR='' PATH=$prefix/bin:$PATH "$ROOT/scripts/test-system.sh" newest-gcc \
    -DCMAKE_CXX_COMPILER="$prefix/bin/g++" -DCMAKE_PREFIX_PATH="$prefix"
}

lint_workflows() {
  command -v actionlint >/dev/null || { skip 'there is no actionlint' && return; }
  mkdir -p "$ROOT/build/workflows"
  awk -v folder="$ROOT/build/workflows" '
    /^```/ { file = $0 == "```yaml" ? folder "/" ++count ".yml" : ""; next }
    file { print >file }' "$ROOT/docs/ci.md" &&
    actionlint "$ROOT"/build/workflows/*.yml "$ROOT"/.github/workflows/*.yml
}

# A part is a command of its own, so that its first error ends it.
run_part() {
  case $1 in
    slow-tests) "$ROOT/scripts/test.sh" --slow && LINSTRESS_ORACLE_PROGRAMS=100000 "$ROOT/build/oracle_test" ;;
    sanitizers) "$ROOT/scripts/test-sanitizers.sh" ;;
    compilers) "$ROOT/scripts/test-compilers.sh" ;;
    package) "$ROOT/scripts/test-package.sh" --full ;;
    manual) "$ROOT/scripts/test-manual.sh" --full ;;
    alone) "$ROOT/scripts/lint.sh" --alone ;;
    workflows) lint_workflows ;;
    own-abseil)
      [[ -n ${LINSTRESS_ABSEIL:-} ]] || { skip 'LINSTRESS_ABSEIL is not set' && return; }
      "$ROOT/scripts/test-builds.sh" "$LINSTRESS_ABSEIL"
      ;;
    debian-13) on_debian_13 "$ROOT/scripts/test-system.sh" debian-13 ;;
    newest-gcc) test_newest_gcc ;;
    clang-19)
      install_packages clang-19
      "$ROOT/scripts/test-system.sh" clang-19 -DCMAKE_CXX_COMPILER=clang++-19
      ;;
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
((${#skipped[@]} == 0)) || echo "== skipped: ${skipped[*]}"
if ((${#failed[@]} > 0)); then
  echo "== failed: ${failed[*]}" >&2
  exit 1
fi
echo "== ${skipped:+the rest }passed, at $SECONDS s"
