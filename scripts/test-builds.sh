#!/usr/bin/env bash
# Installs linstress in a temporary folder, and finds the tutorial's bug from
# Make, from Meson, and from a C++17 CMake project with an Abseil of its own.
#
# That Abseil is a stand-in, unless the argument names the sources of a real one.
# linstress is then also built with it, as a part of the project.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

declare abseil=''
(($# == 0)) || abseil=$(realpath -e "$1")

install_build_packages
install_packages git make man-db meson pkgconf
make_work_folder
cp -r "$ROOT/harness/testing/projects/cxx17" "$work"
cd "$work"
PKG_CONFIG_PATH=$(dirname "$(find "$prefix" -name linstress.pc)")
export PATH=$prefix/bin:$PATH PKG_CONFIG_PATH

# finds_the_bug PROGRAM
finds_the_bug() {
  bash docs/example/expect.sh 1 'lazy_list.cc:[0-9]+ in ' "$1" explore --seed 1 --duration 5m >/dev/null
  "$1" explore --target lazy-list-fixed --seed 1 --schedules 2000
}

make -C docs/example
finds_the_bug docs/example/lazy_list

CXX='linstress c++' meson setup meson docs/example >/dev/null
meson compile -C meson
finds_the_bug meson/lazy_list

# test_cmake FOLDER [CMAKE_ARGUMENT...]
test_cmake() {
  cmake -S cxx17 -B "$1" -G Ninja --log-level=WARNING -DEXAMPLES="$work/docs/example" \
    ${abseil:+"-DABSEIL=$abseil"} "${@:2}"
  cmake --build "$1" --parallel "$(nproc)"
  finds_the_bug "$1/stress"
  # Each target is a test, and so is each bundle. Only the bug's two fail.
  rm -rf cxx17/regressions
  mkdir cxx17/regressions
  cp -r out/failure-1 cxx17/regressions/stale
  ctest --test-dir "$1" >log 2>&1 || true
  if [[ $(sed -nE 's/^\s+[0-9]+ - (.*) \(.*/\1/p' log | xargs) != 'stress.explore.lazy-list stress.replay.stale' ]] ||
    ! grep -q 'stress.explore.words; \["odd" .* Passed' log; then
    cat log
    exit 1
  fi
}

test_cmake installed
# A newer Abseil may have deprecated what the oldest one that we allow needs.
[[ -z $abseil ]] || CXXFLAGS='' test_cmake fetched -DLINSTRESS_GIT_URL="file://$ROOT"

man --warnings --local-file "$prefix/share/man/man1/linstress.1" 2>log | grep -c -- --sarif >/dev/null
[[ ! -s log ]] || { cat log && exit 1; }
