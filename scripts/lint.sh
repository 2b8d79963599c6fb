#!/usr/bin/env bash
# clang-format, shellcheck, tsc and clang-tidy, on all code or on the C++ files
# that are named.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_lint_tools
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

# once COMMAND FILE FLAG...: what has passed is not tried again until the file,
# something that it includes, or the rules change.
once() {
  local digest
  digest=$({ clang-tidy --version && cat .clang-tidy && echo "$@" &&
    clang++ -E -frewrite-includes -w "${@:2}"; } | sha256sum) || return 1
  local -r passed=$LINT_CACHE/${digest%% *}
  [[ -f $passed ]] || "$@" || return 1
  touch "$passed"
}
tidy() { clang-tidy --quiet "$1" -- "${@:2}"; }

# Precompiled, the largest first. A file gets one only if it includes it anyway.
export COMMON_HEADERS='harness/testing/support.h harness/include/linstress/target.h checker/include/linstress/history.h'
compiles_alone() {
  local included header
  included=$(clang++ -MM -w "$@") || return 1
  for header in $COMMON_HEADERS; do
    [[ $included == *"$header"* ]] || continue
    set -- "$@" -include-pch "build/lint/${header##*/}.pch"
    break
  done
  clang++ -fsyntax-only -Werror "$@"
}

# lint_group FILES FLAG...: nearly all of clang-tidy's time goes on library
# headers, so it gets a group's files as one. To say where a finding is, it then
# gets them one by one.
lint_group() {
  set -o pipefail
  local -a group
  local file status=0
  read -ra group <<<"$1"
  local -r joined=build/lint/${group[0]//\//-}
  local check=tidy
  if ((${#group[@]} > 1)); then
    cat "${group[@]}" >"$joined"
    if once tidy "$joined" "${@:2}" &>/dev/null; then
      check=compiles_alone
    else
      echo "$joined did not pass as one, so its files are linted one by one" >&2
    fi
  fi
  for file in "${group[@]}"; do once "$check" "$file" "${@:2}" || status=1; done
  return "$status"
}

# Prints the files of each group on one line, the largest first so that no core
# is left waiting at the end. They follow the units of the build, where names
# already differ. Programs stay apart.
groups() {
  awk -F/ '{
    group = $0
    if (/_test\.cc$/ && NF > 2 && $1 != "docs" || /^checker\/testing\/|\/(layout|concurrent)_test/) group = $1 " tests"
    else if ($1 == "checker" && !/_(test|benchmark|fuzzer)\.cc$/) group = $1 ($2 ~ /^(formats|monitors)$/ ? $2 : "")
    else if (/^harness\/(util|platform|workload|target|failure|stress)\/|\/runtime\/(heap|site_name)\./) group = "base"
    else if (/^harness\/(replay|tune|mutate|campaign|api)\//) group = "loops"
    else if (/\/instrumented\/(locked_sets|.*_cases)\./) group = "instrumented"
    else if ($1 == "harness" && NF > 2 && !/\/(testing|runtime)\/|\/(flags|main)\.cc$/) group = $2
    else if (/^harness\/runtime\/interposed\//) group = $3
    files[group] = files[group] " " $0
    ++count[group]
  } END { for (group in files) print count[group] files[group] }' | sort -rn | cut -d' ' -f2-
}

export -f once tidy compiles_alone lint_group
export LINT_CACHE=${XDG_CACHE_HOME:-${HOME:-$ROOT}/.cache}/linstress/lint
mkdir -p "$LINT_CACHE" build/lint
for header in $COMMON_HEADERS; do
  clang++ "${flags[@]}" -fpch-instantiate-templates -xc++-header "$header" -o "build/lint/${header##*/}.pch"
done
find "$LINT_CACHE" -type f -mtime +30 -delete
if (($# > 0)); then printf '%s\n' "$@"; else files '*.cc' | groups; fi |
  xargs -P "$(nproc)" -I {} bash -c 'lint_group "$@"' - {} "${flags[@]}" 2> >(grep -v ' generated\.$' >&2)
