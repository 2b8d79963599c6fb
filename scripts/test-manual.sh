#!/usr/bin/env bash
# Runs the `sh` blocks of the README and docs/, a page at a time, and gives each
# command a small amount of work. A command must exit with 0, or with N if its
# comment says "exit N". A block after "<!-- not run: REASON -->" is only put
# through shellcheck.
#
# --full adds the pages that need long builds or runs, and makes exhaustive
# searches as they are written.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

declare -r mode=${1:-}
[[ $mode =~ ^(--full)?$ ]] || { echo "Usage: test-manual.sh [--full]" >&2 && exit 2; }
declare -r slow_pages='/(benchmarks|subjects|tuning)\.md$'

[[ $mode != --full ]] || install_subject_packages
install_packages jq meson parallel shellcheck

make_work_folder
cd "$work"

# stand_in PATH COMMAND
stand_in() {
  printf '#!/bin/sh\n%s "$@"\n' "$2" >"$1"
  chmod +x "$1"
}

# This folder looks like a checkout, and "installing" stays inside it.
mkdir bin scripts
ln -s "$ROOT/build" "$ROOT/scenarios" .
cp "$ROOT/scripts/nightly.sh" scripts/
stand_in bin/sudo exec
stand_in scripts/run.sh 'exec linstress'
stand_in scripts/test.sh true
stand_in scripts/bench.sh "CCACHE_BASEDIR=${ROOT@Q} exec ${ROOT@Q}/scripts/bench.sh --quick"
export DESTDIR=$work/root PATH=$work/bin:$prefix/bin:$PATH
CMAKE_BUILD_PARALLEL_LEVEL=$(nproc)
export CMAKE_BUILD_PARALLEL_LEVEL

# blocks PAGE as-written|to-run
blocks() {
  awk -v mode="$2" -v full="$mode" '
    # Returns flags that bound a command by its work, and never by a short time,
    # which would make it inconclusive on a busy machine. A command that finds a
    # failure ends there, unless it keeps going. A later flag replaces an earlier
    # one.
    function bounds(command, code) {
      if (command ~ / check /) return ""
      if (command ~ /--each-test/) return "--schedules 200"
      if (command ~ /--keep-going/) return "--schedules 2000 --duration 5m"
      if (code == 1) return "--duration 5m"
      if (command ~ / replay /) return ""
      if (command ~ / verify/) return command ~ /--threads/ ? "" : "--threads 2 --keys 2"
      # Tuning is inconclusive if no trial fails, and a bundle has only one fault.
      if (command ~ / tune/) return "--rounds " (command ~ /--bundle/ ? 20 : 2) " --limit 5m --trials 2 --duration 1ms"
      if (command ~ / campaign|nightly\.sh/) return "--duration 0.2s"
      if (command ~ /--strategy exhaustive/) return full ? "" : "--keys 2 --preemptions 1"
      if (command ~ / (explore|mutate)/) return "--schedules 2000 --duration 5m"
      return "--rounds 5 --duration 5m"
    }
    function shortened(line, command, code) {
      if (line !~ /(linstress|run\.sh|build-[a-z]+\/[a-z_]+) (run|explore|verify|mutate|replay|tune|campaign|check)|nightly\.sh/) return line
      command = line
      sub(/ +#.*/, "", command)
      code = match(line, /#.*exit [0-9]/) ? substr(line, RSTART + RLENGTH - 1, 1) : 0
      # After the dashes, the words of explore are those of a whole program.
      if (command ~ / explore.* -- /) sub(/ -- /, " " bounds(command, code) " -- ", command)
      else command = command " " bounds(command, code)
      return "status=0; " command " || status=$?; test $status = " code
    }
    /^```/ {
      if (!fenced && $0 == "```") { print FILENAME ":" FNR ": a block needs a language" >"/dev/stderr"; exit 1 }
      taken = !fenced && $0 == "```sh" && (mode == "as-written" || before !~ /^<!-- not run: /)
      fenced = !fenced
      next
    }
    NF { before = $0 }
    taken && sub(/\\$/, "") { held = held $0; next }
    taken { print mode == "to-run" ? shortened(held $0) : held $0; held = "" }' "$1"
}

for page in "$ROOT/README.md" "$ROOT"/docs/*.md; do
  echo "${page#"$ROOT/"}, at $SECONDS s"
  blocks "$page" as-written | shellcheck --shell=bash -
  [[ $mode == --full || ! $page =~ $slow_pages ]] || continue
  blocks "$page" to-run >page.sh
  rm -rf out
  if ! bash -eux page.sh </dev/null >log 2>&1; then
    tail -n 40 log
    echo "A command of $page did not do what the page says" >&2
    exit 1
  fi
done
