#!/usr/bin/env bash
# The cases of ordinary code, as built with _FORTIFY_SOURCE and by Clang.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_build_packages
install_packages clang
cd "$ROOT"

# test_with NAME CMAKE_ARGUMENT...
test_with() {
  local -r folder=build/compilers/$1
  shift
  configure release -B "$folder" "$@"
  cmake --build "$folder" --parallel "$(nproc)" --target ordinary_test >&2
  "$folder/ordinary_test" --gtest_brief=1
}

test_with fortified -DCMAKE_CXX_FLAGS='-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=3'
test_with clang -DCMAKE_CXX_COMPILER=clang++
