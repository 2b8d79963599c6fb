#!/usr/bin/env bash
# test-system.sh NAME [CMAKE_ARGUMENT...]: builds in build/systems/NAME with this
# system's tools and those arguments. Then runs the tests, the engine's cases and
# the litmus tests among them, and the examples against an installed copy.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

declare -r folder=$ROOT/build/systems/${1:?Usage: test-system.sh NAME [CMAKE_ARGUMENT...]}
shift

install_test_packages
configure release -B "$folder/linstress" "$@"
cmake --build "$folder/linstress" --parallel "$(nproc)"
declare -i status=0
ctest --test-dir "$folder/linstress" --parallel "$(nproc)" --output-on-failure --no-tests=error \
  --exclude-regex '(^|/)Slow' || status=$?

cmake --install "$folder/linstress" --prefix "$folder/installed" >/dev/null
# Other people's structures are not the same on every system.
cmake -S "$ROOT/docs/example" -B "$folder/example" -G Ninja --log-level=WARNING \
  -DCMAKE_BUILD_TYPE=Release -Dlinstress_ROOT="$folder/installed" \
  -DCMAKE_DISABLE_FIND_PACKAGE_TBB=ON -DXENIUM_HEADERS=OFF -DCK_HEADERS=OFF "$@"
cmake --build "$folder/example" --parallel "$(nproc)"
ctest --test-dir "$folder/example" --output-on-failure --no-tests=error
exit "$status"
