#!/usr/bin/env bash
# clang-format, shellcheck, tsc and clang-tidy, on all code or on the C++ files
# that are named.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_build_packages
install_packages clang clang-format clang-tidy git libbenchmark-dev libcds-dev libtbb-dev shellcheck
install_page_tools
cd "$ROOT"

files() { git ls-files --cached --others --exclude-standard "$@"; }

files '*.cc' '*.h' '*.js' | xargs clang-format --dry-run --Werror
files '*.sh' .ci/run | xargs shellcheck
files '*.js' ':!*_test.js' | xargs build/js/node_modules/.bin/tsc \
  --allowJs --checkJs --noEmit --strict --target es2022 --lib es2022,dom,dom.iterable

# One set of flags for every file, so that the example project, the benchmarks
# and the fuzzer are checked like the rest.
declare -ra flags=(
  -std=c++20 -Wall -Wextra -Wno-atomic-alignment -I. -Ilib/include -Ichecker/include -Iharness/include
  "-DLINSTRESS_BACKTRACE_HEADER=\"$(g++ -print-file-name=include/backtrace.h)\""
  '-DLINSTRESS_BINARY_DIR="."' '-DLINSTRESS_FUZZ_PREFIX=""'
  '-DLINSTRESS_SOURCE_DIR="."' '-DLINSTRESS_VERSION="0"'
)

# tidy FILE FLAG...: a file that passed is not tried again until it, something
# that it includes, or the rules change.
tidy() {
  set -o pipefail
  local digest
  digest=$({ clang-tidy --version && cat .clang-tidy && echo "$@" &&
    clang++ -E -frewrite-includes -w "$@"; } | sha256sum) || return 1
  local -r passed=$TIDY_CACHE/${digest%% *}
  [[ -f $passed ]] || clang-tidy --quiet "$1" -- "${@:2}" || return 1
  touch "$passed"
}
export -f tidy
export TIDY_CACHE=${XDG_CACHE_HOME:-${HOME:-$ROOT}/.cache}/linstress/tidy
mkdir -p "$TIDY_CACHE"
find "$TIDY_CACHE" -type f -mtime +30 -delete
if (($# > 0)); then printf '%s\n' "$@"; else files '*.cc'; fi |
  xargs -P "$(nproc)" -I {} bash -c 'tidy "$@"' - {} "${flags[@]}" 2> >(grep -v ' generated\.$' >&2)
