# shellcheck shell=bash
# Sourced by the other scripts. All that it prints goes to standard error.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
declare -r ROOT

# Installs those of the Debian packages "$@" that are missing.
install_packages() {
  local -a missing=() sudo=()
  local package
  if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
    echo "Not a Debian system. This needs the likes of: $*" >&2
    return
  fi
  for package in "$@"; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) != installed* ]]; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]} > 0)) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "There is no sudo. As root, run: apt-get install ${missing[*]}" >&2
      exit 2
    fi
    sudo=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  "${sudo[@]}" apt-get update -qq >&2 || true
  if ! "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2 </dev/null; then
    echo "These packages could not be installed: ${missing[*]}" >&2
    exit 2
  fi
}

install_build_packages() {
  install_packages g++ cmake ninja-build libabsl-dev libboost-context-dev libcapstone-dev \
    libcli11-dev libdw-dev libgmock-dev libgtest-dev libsimdjson-dev nlohmann-json3-dev zlib1g-dev
}

install_test_packages() {
  install_build_packages
  install_packages gdb openssh-client openssh-server parallel python3-junitparser rsync
}

# The libraries that docs/example tests.
install_subject_packages() {
  install_packages libatomic-queue-dev libboost-dev libcds-dev libck-dev \
    libconcurrentqueue-dev libcuckoo-dev libreaderwriterqueue-dev libtbb-dev liburcu-dev libxenium-dev
}

# The tools that check the report pages, in build/js.
install_page_tools() {
  command -v npm >/dev/null || install_packages nodejs npm
  mkdir -p "$ROOT/build/js"
  if ! cmp -s "$ROOT/scripts/package.json" "$ROOT/build/js/package.json" ||
    [[ ! -x $ROOT/build/js/node_modules/.bin/tsc ]]; then
    cp "$ROOT/scripts/package.json" "$ROOT/build/js/"
    npm install --prefix "$ROOT/build/js" --no-audit --no-fund --no-package-lock >&2
  fi
}

install_lint_tools() {
  install_build_packages
  install_subject_packages
  install_packages clang clang-format clang-tidy-22 git libbenchmark-dev shellcheck
  install_page_tools
}

# Makes $work, a temporary folder with a copy of docs/ and an installed linstress.
# It is laid out alike for every script, so ccache compiles an example once.
make_work_folder() {
  "$ROOT/scripts/run.sh" --version >&2
  work=$(mktemp -d)
  declare -gr work prefix=$work/root/usr/local
  trap 'rm -rf "$work"' EXIT
  cp -r "$ROOT/docs" "$work"
  cmake --install "$ROOT/build" --prefix "$prefix" >/dev/null
  export CMAKE_PREFIX_PATH=$prefix CCACHE_BASEDIR=$work
  [[ -z ${LINSTRESS_WERROR:-} ]] || export CXXFLAGS='-Wall -Wextra -Werror'
}

# configure PRESET [CMAKE_ARGUMENT...]. Warnings are errors in CI only.
configure() {
  local -r preset=$1
  local output
  shift
  if ! output=$(cd "$ROOT" && cmake --preset "$preset" \
    ${LINSTRESS_WERROR:+-DLINSTRESS_WERROR=ON} "$@" 2>&1); then
    echo "$output" >&2
    exit 2
  fi
}

# build PRESET [TARGET...]
build() {
  local -r preset=$1
  shift
  (cd "$ROOT" && cmake --build --preset "$preset" --parallel "$(nproc)" \
    ${1:+--target} "$@" >&2) || exit 2
}
