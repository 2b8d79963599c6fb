#!/usr/bin/env bash
# Installs linstress in a temporary folder, then builds and tests a copy of
# docs/example against it: all of it with GCC, and its instrumented set with
# Clang and without optimization.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_build_packages
install_packages clang libcds-dev libtbb-dev
configure release
build release linstress linstress_instrument

work=$(mktemp -d)
declare -r work
trap 'rm -rf "$work"' EXIT
cmake --install "$ROOT/build" --prefix "$work/prefix" >/dev/null
cp -r "$ROOT/docs/example" "$work/example"
mkdir "$work/empty"
(cd "$work/empty" && ../prefix/bin/linstress run --duration 1s)

# example FOLDER [CMAKE_ARGUMENT...]
example() {
  cmake -S "$work/example" -B "$work/$1" -G Ninja --log-level=WARNING \
    -DCMAKE_PREFIX_PATH="$work/prefix" \
    ${LINSTRESS_WERROR:+"-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror"} "${@:2}"
}

example gcc -DCMAKE_BUILD_TYPE=Release
cmake --build "$work/gcc" --parallel "$(nproc)"
ctest --test-dir "$work/gcc" --output-on-failure --no-tests=error

example clang -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_BUILD_TYPE=Debug
cmake --build "$work/clang" --target flag_set
ctest --test-dir "$work/clang" --output-on-failure --no-tests=error -R flag-set

if example tsan -DCMAKE_CXX_FLAGS=-fsanitize=thread >"$work/log" 2>&1 ||
  ! grep -q 'takes the place of' "$work/log"; then
  cat "$work/log"
  echo "linstress_instrument did not refuse ThreadSanitizer" >&2
  exit 1
fi
