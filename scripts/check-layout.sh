#!/usr/bin/env bash
# Checks the direction of includes, and that only subjects know the trees.
# Tests are exempt. The argument is another checkout to look at.
set -euo pipefail
cd "${1:-$(dirname "$0")/..}"

# A folder of harness/ includes only from itself and from lower rows.
declare -rA row=(
  [cli]=16
  [subjects]=15 [api]=15
  [replay]=14 [tune]=14 [mutate]=14 [campaign]=14
  [verify]=13
  [stress]=12 [explore]=12
  [diagnose]=11
  [trials]=10
  [bodies]=9
  [failure]=8
  [workload]=7
  [target]=6
  [strategies]=5 [detectors]=5
  [engine]=4
  [runtime]=3 [assembler]=3
  [platform]=2
  [util]=1
  [include]=0
)
declare -i problems=0

complain() {
  echo "$1" >&2
  problems+=1
}

# may_include FILE HEADER
may_include() {
  local -a from to
  local path=$2 top
  for top in lib checker harness; do
    [[ ! -f $top/include/$2 ]] || path=$top/include/$2
  done
  IFS=/ read -ra from <<<"$1"
  IFS=/ read -ra to <<<"$path"
  [[ ${to[0]} =~ ^(lib|checker|harness)$ ]] || return 0
  # Only public headers are installed.
  [[ ${from[1]} != include || ${to[1]} == include ]] || return 1
  if [[ ${from[0]} != harness || ${to[0]} != harness ]]; then
    [[ ${from[0]} == harness || ${from[0]} == "${to[0]}" ]]
  else
    [[ ${from[1]} == "${to[1]}" ]] || ((${row[${to[1]}]:-99} < ${row[${from[1]}]:-0}))
  fi
}

while read -r file; do
  while read -r header; do
    may_include "$file" "$header" || complain "$file must not include $header"
  done < <(sed -nE 's/^#include ["<](.*)[">].*/\1/p' "$file")
  if [[ $file != lib/* && $file != harness/subjects/*/* ]] &&
    grep -qE '\bk?(Cf|Lo|Citrus)[A-Z]|faults::|lib/faults/|(cf|lo|citrus)_[a-z]+(\.h|/)' "$file"; then
    complain "$file must not use a built-in tree"
  fi
done < <(find lib checker harness -name testing -prune -o -name '*_test.cc' -prune -o \
  \( -name '*.cc' -o -name '*.h' \) -print | sort)
((problems == 0))
