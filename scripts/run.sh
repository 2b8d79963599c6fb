#!/usr/bin/env bash
# Installs what is missing, builds build/linstress, and runs it with "$@".
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

install_build_packages
[[ -f $ROOT/build/build.ninja ]] || configure release
build release linstress
# By a short path where there is one, since replay commands repeat it.
exec "$(realpath --relative-base=. "$ROOT/build/linstress" | sed 's|^linstress$|./&|')" "$@"
