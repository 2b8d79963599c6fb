#!/usr/bin/env bash
# Runs the shards of a campaign or a verification with GNU parallel, and merges them.
set -euo pipefail

usage() {
  cat <<'EOF'
Usage: nightly.sh [OPTION...] [-- CAMPAIGN_ARGUMENT...]
       nightly.sh [OPTION...] -- verify [VERIFY_ARGUMENT...]

  --shards N        default: 4
  --seed N          default: that of the shards being resumed, or else the time
  --out DIR         default: out/nightly, or out/nightly-verify
  --binary PROGRAM  default: this checkout's, or else linstress on the PATH
  --sshlogin HOSTS, --sshloginfile FILE, --jobs N
                    as for GNU parallel. Each host needs PROGRAM, and rsync.
                    The plan is sent to it, with the files that it names.

After -- come the plan and the flags of `linstress campaign`, such as
--duration 20m. The same command resumes shards that were stopped. Each shard
starts from the notebook that the last night's merge left in DIR/merged.

With `verify`, the shards share one search. Other hosts are sent its scenarios.
EOF
}

declare shards=4 seed='' out='' binary=''
declare -i remote=0
declare -a options=()
while (($# > 0)); do
  case $1 in
    --) shift && break ;;
    -h | --help) usage && exit 0 ;;
  esac
  (($# >= 2)) || { usage >&2 && exit 2; }
  case $1 in
    --shards) shards=$2 ;;
    --seed) seed=$2 ;;
    --out) out=${2%/} ;;
    --binary) binary=$2 ;;
    --jobs | -j) options+=("$1" "$2") ;;
    --sshlogin | -S | --sshloginfile | --slf) options+=("$1" "$2") && remote=1 ;;
    *) echo "error: unknown option $1" >&2 && usage >&2 && exit 2 ;;
  esac
  shift 2
done
[[ $shards =~ ^[1-9][0-9]*$ ]] || { echo "error: --shards must be a number from 1" >&2 && exit 2; }
declare command=campaign
if [[ ${1:-} == verify ]]; then
  command=verify && shift
# Each target would have a campaign of its own, and only one can be merged.
elif (($(printf '%s\n' "$@" | grep -cE '^--target(=|$)') > 1)) || printf '%s\n' "$@" | grep -qx -- --all; then
  echo 'error: this runs one campaign; name no target, or list several in the "targets" of a job of its plan' >&2
  exit 2
fi
[[ -n $out || $command != verify ]] || out=out/nightly-verify
out=${out:-out/nightly}

setup=$(dirname "$0")/setup.sh
if [[ -f $setup ]]; then
  # shellcheck source=scripts/setup.sh
  source "$setup"
  command -v parallel >/dev/null || install_packages parallel
  if [[ -z $binary ]]; then
    "$ROOT/scripts/run.sh" --version >&2
    binary=$ROOT/build/linstress
  fi
fi
binary=${binary:-linstress}
command -v parallel >/dev/null || { echo "error: this needs GNU parallel" >&2 && exit 2; }

mkdir -p "$out/shards"
declare -a arguments=("$@")
log=$(mktemp)
trap 'rm -f "$log"' EXIT

# A shard uses every core that it finds, so another host gets one at a time.
if ((remote)); then
  options=(--jobs 1 --workdir . --return "$out/shards/{}" "${options[@]}")
else
  options=(--jobs "$shards" "${options[@]}")
fi

# A shard that finds a failure exits 1, and the merge reports it.
run_shards() {
  seq "$shards" | parallel --quote --tagstring 'shard {}:' --line-buffer --joblog "$log" \
    --termseq TERM,10000,KILL,25 "${options[@]}" \
    "$binary" "$command" "$@" || true
}

# Merges these folders, and sets the exit code.
declare -i status=0
merge_shards() {
  rm -f "$out/merged/summary.json"
  "$binary" merge "$@" --out "$out/merged" || status=$?
  # Column 7 of the log is a shard's exit code.
  if ((status != 1)) && cut -f 7 "$log" | grep -qx 2; then status=2; fi
}

if [[ $command == verify ]]; then
  for argument in "${arguments[@]}"; do
    if ((remote)) && [[ $argument != -* && -f $argument && ! -x $argument ]]; then options+=(--basefile "$argument"); fi
  done
  # The arguments may end with a program and its own.
  run_shards --shard "{}/$shards" --out "$out/shards/{}" "${arguments[@]}"
  mapfile -t folders < <(seq "$shards" | while read -r shard; do echo "$out/shards/$shard"; done)
  merge_shards "${folders[@]}"
  exit "$status"
fi

# The file is there from the start of a night until every shard has finished.
declare -r unfinished=$out/unfinished-seed
[[ -n $seed ]] || seed=$(cat "$unfinished" 2>/dev/null || date -u +%Y%m%d%H%M%S)
echo "$seed" >"$unfinished"

# Puts a copy of the plan that needs no other file in place of the plan.
send_plan() {
  local -i i
  for ((i = 0; i < ${#arguments[@]}; ++i)); do
    case ${arguments[i]} in
      --json | --*=* | nightly) ;;
      --*) ((++i)) ;;
      *)
        "$binary" campaign "${arguments[@]}" --save-plan "$out/sent-plan.json" >/dev/null
        arguments[i]=$out/sent-plan.json
        options+=(--basefile "${arguments[i]}")
        return
        ;;
    esac
  done
}

((!remote)) || send_plan
if [[ -f $out/merged/notebook.json && " $* " != *" --notebook"* ]]; then
  arguments+=(--notebook "$out/merged/notebook.json")
  ((!remote)) || options+=(--basefile "$out/merged/notebook.json")
fi
run_shards "${arguments[@]}" --seed "$seed" --shard "{}/$shards" --out "$out/shards/{}"

# A shard that could not run must not be covered by what an earlier night left.
declare -a folders=()
while read -r shard; do
  [[ ! -f $out/shards/$shard/journal.jsonl ]] ||
    ! head -n 1 "$out/shards/$shard/journal.jsonl" | grep -q "\"seed\":$seed," ||
    folders+=("$out/shards/$shard")
done < <(seq "$shards")
((${#folders[@]} > 0)) || { rm "$unfinished" && echo "error: no shard ran" >&2 && exit 2; }

merge_shards "${folders[@]}"
if grep -qs '^  "complete": true' "$out/merged/summary.json"; then rm "$unfinished"; fi
exit "$status"
