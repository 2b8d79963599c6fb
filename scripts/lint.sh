#!/usr/bin/env bash
# Runs clang-format, shellcheck, tsc and clang-tidy on all code. With the names
# of C++ files, clang-tidy checks only those.
#
# With --alone, it only checks that each C++ file compiles by itself. The build
# compiles files in units, where one file can lean on another's includes.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_lint_tools
cd "$ROOT"

# clang-tidy 22 takes half the time of Debian 12's default version, 14.
export CLANG_TIDY=clang-tidy-22

files() { git ls-files --cached --others --exclude-standard "$@"; }

# One set of flags for every file, so that the example project, the benchmarks
# and the fuzzer are checked like the rest.
declare -ra flags=(
  -std=c++20 -Wall -Wextra -Wno-atomic-alignment -I. -Ilib/include -Ichecker/include -Iharness/include -Idocs/example
  '-DLINSTRESS_BINARY_DIR="."' '-DLINSTRESS_FUZZ_PREFIX=""'
  '-DLINSTRESS_SOURCE_DIR="."' '-DLINSTRESS_VERSION="0"'
)

# once COMMAND FILE FLAG...: what has passed is not tried again until the file,
# something that it includes, or the rules change.
once() {
  local digest
  digest=$({ "$CLANG_TIDY" --version && cat .clang-tidy && echo "$@" &&
    clang++ -E -frewrite-includes -w "${@:2}"; } | sha256sum) || return 1
  local -r passed=$LINT_CACHE/${digest%% *}
  [[ -f $passed ]] || "$@" || return 1
  touch "$passed"
}
# GCC 12's library calls deprecated functions of its own, so that warning is off
# here. The build still reports such calls in this project's code.
tidy() { "$CLANG_TIDY" --quiet "$1" -- "${@:2}" -Wno-deprecated-declarations; }

# These headers are precompiled, and the largest is first. A file gets one only
# if it includes that header anyway.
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

# Prints the files "$@" as one source. Files of different programs may use the
# same names, so each file's unnamed namespaces go inside a namespace of that
# file's own.
join_programs() {
  awk '
    FNR == 1 { ++file }
    /^namespace \{$/ { $0 = "inline namespace file_" file " { namespace {" }
    /^\}  \/\/ namespace$/ { $0 = "} }" }
    { print }' "$@"
}

# lint_group "JOINER FILE..." FLAG...: nearly all of clang-tidy's time goes on
# library headers, so it gets a group's files as one, from the command JOINER. To
# say where a finding is, it then gets them one by one.
lint_group() {
  local -a group
  local -r joiner=${1%% *}
  local file status=0
  read -ra group <<<"${1#* }"
  if ((${#group[@]} > 1)); then
    local -r joined=build/lint/${group[0]//\//-}
    "$joiner" "${group[@]}" >"$joined"
    once tidy "$joined" "${@:2}" &>"$joined.log" && return
    echo "$joined did not pass as one (see $joined.log), so its files are linted one by one" >&2
  fi
  for file in "${group[@]}"; do once tidy "$file" "${@:2}" || status=1; done
  return "$status"
}

# Prints "UNIT FILE" for each file of the build's units. It configures a build of
# its own, since the one in build/ may have its units turned off.
units_of_the_build() {
  local -r folder=build/lint/cmake
  local -i number=0
  local unit
  configure release -B "$folder"
  sed -nE 's|^ *"file": "(.*/Unity/.*)",?$|\1|p' "$folder/compile_commands.json" | while read -r unit; do
    number+=1
    sed -nE 's/^#include "(.*)"$/\1/p' "$unit" | xargs -d '\n' realpath --relative-to=. | sed "s/^/$number /"
  done
}

# Prints each group's joiner and files on one line, the largest first so that no
# core is left waiting at the end. A group is a unit of the build, or the files
# of one folder that are in no unit. A file with main() stays apart. So does one
# in no unit that defines a macro, which would change the files after it.
groups() {
  units_of_the_build >build/lint/units
  files '*.cc' | awk '
    NR == FNR { unit[$2] = $1; next }
    {
      file = $0
      bytes = apart = 0
      while ((getline line <file) > 0) {
        bytes += length(line)
        if (line ~ /^int main\(/ || line ~ /^#define / && !(file in unit)) apart = 1
      }
      close(file)
      depth = split(file, path, "/")
      folder = path[1] == "harness" && depth > 2 ? path[2] : path[1]
      group = apart ? file : file in unit ? unit[file] : folder
      joiner[group] = file in unit ? "cat" : "join_programs"
      members[group] = members[group] " " file
      size[group] += bytes
    }
    END { for (group in members) print size[group], joiner[group] members[group] }' build/lint/units - |
    sort -rn | cut -d' ' -f2-
}

# in_parallel COMMAND...: runs it with each line of the input, and then the flags.
in_parallel() {
  xargs -P "$(nproc)" -I {} bash -o pipefail -c '"$@"' - "$@" {} "${flags[@]}" \
    2> >(grep -v ' generated\.$' >&2)
}

export -f once tidy compiles_alone join_programs lint_group
export LINT_CACHE=${XDG_CACHE_HOME:-${HOME:-$ROOT}/.cache}/linstress/lint
mkdir -p "$LINT_CACHE" build/lint
find "$LINT_CACHE" -type f -mtime +30 -delete

if [[ ${1:-} == --alone ]]; then
  shift
  for header in $COMMON_HEADERS; do
    clang++ "${flags[@]}" -fpch-instantiate-templates -xc++-header "$header" -o "build/lint/${header##*/}.pch"
  done
  files "${@:-*.cc}" | in_parallel once compiles_alone
  exit
fi

files '*.cc' '*.c' '*.h' '*.js' | xargs clang-format --dry-run --Werror
# Concurrency Kit hides part of its interface from an analyzer unless told not to.
files '*.c' | xargs -I {} "$CLANG_TIDY" --quiet {} -- -Wall -Wextra -Wno-missing-field-initializers -DCK_USE_CC_BUILTINS=0
files '*.sh' .ci/run | xargs shellcheck
files '*.js' ':!*_test.js' | xargs build/js/node_modules/.bin/tsc \
  --allowJs --checkJs --noEmit --strict --target es2022 --lib es2022,dom,dom.iterable
if (($# > 0)); then printf 'cat %s\n' "$@"; else groups; fi | in_parallel lint_group
