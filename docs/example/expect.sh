#!/usr/bin/env bash
# expect.sh CODE PATTERN COMMAND...: the command must exit with CODE, print a
# line that matches, and not warn of missing yield sites.
set -uo pipefail

declare -ri code=$1
declare -r pattern=$2
output=$("${@:3}" 2>&1)
declare -ri status=$?
printf '%s\nexit %d\n' "$output" "$status"
((status == code)) && grep -qE "$pattern" <<<"$output" && [[ $output != *'no yield sites'* ]]
