#!/usr/bin/env bash
# Installs linstress in a temporary folder, then builds and tests a copy of
# docs/example against it with GCC. Then checks what must be refused, or must fail.
#
# --full adds the examples of other people's structures, static links, and Clang.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

declare -r mode=${1:-}
[[ $mode =~ ^(--full)?$ ]] || { echo "Usage: test-package.sh [--full]" >&2 && exit 2; }

install_build_packages
install_packages libck-dev liburcu-dev
declare -a compilers=(g++) options=()
if [[ $mode == --full ]]; then
  install_subject_packages
  install_packages clang clang-19
  compilers+=(clang++)
else
  # Every other example of other people's structures needs one of these two libraries.
  options=(-DCMAKE_DISABLE_FIND_PACKAGE_TBB=ON -DXENIUM_HEADERS=OFF)
fi

make_work_folder
mkdir "$work/empty"
(cd "$work/empty" && "$prefix/bin/linstress" run --rounds 10)

# example FOLDER [CMAKE_ARGUMENT...]
example() {
  cmake -S "$work/docs/example" -B "$work/$1" -G Ninja --log-level=WARNING "${@:2}"
}

example gcc -DCMAKE_BUILD_TYPE=Release "${options[@]}"
cmake --build "$work/gcc" --parallel "$(nproc)"
ctest --test-dir "$work/gcc" --output-on-failure --no-tests=error

# The instrumented set and list, with Clang 14 unoptimized and with Clang 19.
test_other_compilers() {
  local folder
  example clang -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_BUILD_TYPE=Debug
  example clang-19 -DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_BUILD_TYPE=Release
  for folder in clang clang-19; do
    cmake --build "$work/$folder" --parallel "$(nproc)" --target flag_set lazy_list
    ctest --test-dir "$work/$folder" --output-on-failure --no-tests=error -R 'flag-set|lazy-list'
  done
}

test_static_links() {
  local link static
  # Debian has no static simdjson, and a run that passes calls none of it.
  link=$(ninja -C "$work/gcc" -t commands lazy_list | tail -1 |
    sed -E 's/ -o lazy_list / -o relinked /; s/[^ ]*libsimdjson[^ ]*//g; s/\.so\.[0-9.]+/.a/g; s/libz\.so/libz.a/g; s/ && :$//')
  for static in -static '-static-libstdc++ -static-libgcc'; do
    (cd "$work/gcc" && bash -c "$link $static -no-pie -Wl,--unresolved-symbols=ignore-all" &&
      ./relinked run --target lazy-list-fixed --seed 1 --rounds 20)
  done
  "$work/gcc/relinked" explore --target lazy-list-fixed --seed 1 --schedules 1000
}

if [[ $mode == --full ]]; then
  test_other_compilers
  test_static_links
fi

# misdeclared SENTENCE CODE: each compiler must give that error, and no other.
misdeclared() {
  local compiler
  for compiler in "${compilers[@]}"; do
    "$compiler" -std=c++17 -fsyntax-only "-I$prefix/include" -xc++ - >"$work/log" 2>&1 \
      <<<"#include <linstress/target.h>
        #include <mutex>
        using namespace linstress;
        const Target target = $2;" || true
    if [[ $(grep -c 'error:' "$work/log") != 1 ]] || ! grep -q "error:.*linstress: $1" "$work/log"; then
      cat "$work/log"
      echo "$compiler did not say just: $1" >&2
      exit 1
    fi
  done
}

declare -r queue='TargetOf<int>("t", "queue")'
misdeclared 'an operation takes' "$queue"'.On("enqueue", [](int&, std::mutex&&) {})'
misdeclared 'an operation takes' "$queue"'.On("enqueue", [](int&, int, int, int, int, int) {})'
misdeclared 'an operation returns' "$queue"'.On("dequeue", [](int&) { return 0.5; })'
misdeclared 'an operation that gives' "$queue"'.On("dequeue", [](int&, int&) { return 1; })'
misdeclared "Validate.*s check takes" "$queue"'.Validate([] {})'
misdeclared 'with a class as the model' 'TargetOf<int, int>("t").On("poke", [](int&) {})'
misdeclared 'WaitsUntil needs' "$queue"'.WaitsUntil("dequeue", [](int&) { return true; })'
misdeclared 'Accepts.* function takes' 'TargetOf<int, int>("t").On("next", [](int&) { return 1; }, Accepts([](int&) {}))'
misdeclared 'a set has' 'SetTarget<std::vector<int>>("t")'

# refused SENTENCE FOLDER [CMAKE_ARGUMENT...]
refused() {
  if example "${@:2}" >"$work/log" 2>&1 || ! tr -s '\n ' ' ' <"$work/log" | grep -qF "$1"; then
    cat "$work/log"
    echo "CMake did not say: $1" >&2
    exit 1
  fi
}

refused 'takes the place of' tsan -DCMAKE_CXX_FLAGS=-fsanitize=thread
mkdir "$work/old-simdjson"
touch "$work/old-simdjson/simdjsonConfig.cmake"
echo 'set(PACKAGE_VERSION 2.2)' >"$work/old-simdjson/simdjsonConfigVersion.cmake"
refused 'linstress needs simdjson 3.0 or later (libsimdjson-dev on Debian), and this is 2.2.' \
  old -Dsimdjson_DIR="$work/old-simdjson"

sed -i '/^linstress_instrument(flag_set)/d' "$work/docs/example/CMakeLists.txt"
cmake --build "$work/gcc" --target flag_set
for name in flag-set-fails flag-set-fix-passes flag-set-has-lines flag-set-is-explored; do
  if ctest --test-dir "$work/gcc" -R "^$name\$" >"$work/log" 2>&1; then
    echo "The test $name passes without instrumentation" >&2
    exit 1
  fi
done
