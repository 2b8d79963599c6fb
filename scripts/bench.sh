#!/usr/bin/env bash
# Measures the figures of docs/benchmarks.md.
set -euo pipefail
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

usage() {
  cat <<'EOF'
Usage: bench.sh [--quick] [--against COMMAND] [--fastlin PROGRAM] [--relacy PROGRAM] [--genmc PROGRAM]
                [checker] [monitors] [tree] [scheduler] [tests] [orders] [verify] [faults] [stress]

With no part named it runs them all. LINSTRESS_CORPUS is a folder with etcd/ and
kv/ histories.

--against times another checker on the same files, as `COMMAND FILE...`. If that
prints a line "check_seconds N", N is taken as its time for the check alone.

--fastlin times that build of fastlin beside the monitors.

--relacy runs `PROGRAM TARGET COUNT` beside each of the three programs of orders.
It is to print the executions a second of the same program under Relacy.

--genmc times `PROGRAM STRUCTURE THREADS` beside each of the seven programs of
verify, as in `PROGRAM stack 'PT|PT|PT'`. It is to run GenMC on the same one.

--quick only shows that it all runs. Its figures mean nothing.
EOF
}

declare -r build=$ROOT/build work=$ROOT/build/bench corpus=${LINSTRESS_CORPUS:-}
declare against='' fastlin='' relacy='' genmc='' each_model=3s patience=30s
declare -i seeds=10 repeats=5 executions=1000000
declare -a durations=(10s 100s) brief=()
declare -a parts=()
declare -ra pin=(taskset -c "$(taskset -cp $$ | grep -o '[0-9]*$')")
while (($# > 0)); do
  case $1 in
    --against) against=${2:?needs a command} && shift ;;
    --fastlin) fastlin=${2:?needs a program} && shift ;;
    --relacy) relacy=${2:?needs a program} && shift ;;
    --genmc) genmc=${2:?needs a program} && shift ;;
    --quick)
      seeds=1 repeats=1 executions=1000 durations=(0.2s) each_model=0.01s patience=0.1s
      brief=(--benchmark_repetitions=2 --benchmark_min_time=0.01 '--benchmark_filter=-10m|1048576|(stack|-queue|register)/')
      ;;
    checker | monitors | tree | scheduler | tests | orders | verify | faults | stress) parts+=("$1") ;;
    -h | --help) usage && exit 0 ;;
    *) usage >&2 && exit 2 ;;
  esac
  shift
done
((${#parts[@]} > 0)) || parts=(checker monitors tree scheduler tests orders verify faults stress)

median() { sort -g | awk '{ all[NR] = $1 } END { print (all[int((NR + 1) / 2)] + all[int(NR / 2) + 1]) / 2 }'; }

# median_of_column NUMBER FILE
median_of_column() { cut -d' ' -f"$1" "$2" | median; }

# measure COMMAND...: prints its seconds, its peak megabytes, and its seconds for
# the check alone.
measure() {
  local -r start=$EPOCHREALTIME
  /usr/bin/time -q -f %M -o "$work/peak" "$@" >"$work/output" || true
  awk -v start="$start" -v end="$EPOCHREALTIME" -v peak="$(<"$work/peak")" \
    '$1 == "check_seconds" { alone = $2 } END { print end - start, peak / 1024, alone ? alone : end - start }' \
    "$work/output"
}

# row WORK OURS THEIRS UNIT
row() {
  awk -v work="$1" -v ours="$2" -v theirs="$3" -v unit="$4" 'BEGIN {
    printf "%-40s %10.4g %-2s", work, ours, unit
    if (theirs != "") printf " %10.4g %-2s %8.1f times", theirs, unit, theirs / ours
    print ""
  }'
}

# The median seconds of one of check_benchmark's benchmarks.
alone() { awk -F, -v name="\"$1/real_time_median\"" '$1 == name { print $3 / 1000 }' "$work/alone.csv"; }

# theirs FILE...: sets `seconds`, `megabytes` and `check`.
theirs() {
  seconds='' megabytes='' check=''
  [[ -z $against ]] || read -r seconds megabytes check < <(measure sh -c "$against \"\$@\"" - "$@")
}

bench_checker() {
  local seconds megabytes check engine
  "$build/check_benchmark" --write "$work"
  "$build/check_benchmark" --benchmark_repetitions=5 --benchmark_min_time=0.3 \
    "${brief[@]}" --benchmark_format=csv ${corpus:+"$corpus"} >"$work/alone.csv" 2>/dev/null
  for _ in 1 2 3 4 5; do measure "$build/linstress" check "$work/set-1m.jsonl"; done >"$work/ours"
  theirs "$work/set-1m.jsonl"
  printf '%-40s %13s %13s\n' work linstress "${against:+other}"
  for engine in auto wgl; do row "1,000,000 set operations, $engine" "$(alone "set-1m/$engine")" "$check" s; done
  row "  from file to verdict" "$(median_of_column 1 "$work/ours")" "$seconds" s
  row "  peak memory" "$(median_of_column 2 "$work/ours")" "$megabytes" MB
  if [[ -n $corpus ]]; then
    theirs "$corpus"/etcd/* "$corpus"/kv/*
    row "etcd and kv corpus" "$(awk "BEGIN { print $(alone etcd/auto) + $(alone kv/auto) }")" "$check" s
  fi
  theirs "$work/late-violation.jsonl"
  for engine in auto wgl; do row "32 threads, late violation, $engine" "$(alone "late-violation/$engine")" "$check" s; done
  for engine in auto wgl; do
    awk -v engine="$engine" -v a="$(alone "ten-times-set-100k/$engine")" -v b="$(alone "set-1m/$engine")" \
      -v c="$(alone "set-10m/$engine")" \
      'BEGIN { printf "%s: 100,000 to 1,000,000 costs %.1f times; on to 10,000,000, %.1f times\n", engine, 10 * b / a, c / b }'
  done
}

# Ours and theirs take turns, so that both see the machine in the same mood.
side_by_side() {
  local -r model=$1
  local -i run
  rm -f "$work/ours" "$work/theirs"
  for ((run = 0; run < repeats; ++run)); do
    echo "$(measure "$build/linstress" check "$work/$model.jsonl" --json | cut -d' ' -f1,2)" \
      "$(jq -e 'select(.verdict == "pass").check_seconds' "$work/output")" >>"$work/ours"
    [[ -n $fastlin ]] || continue
    echo "$(measure "$fastlin" -x -t "$work/$model.txt" | cut -d' ' -f1,2)" \
      "$(awk '$1 == 1 { print $2 }' "$work/output")" >>"$work/theirs"
  done
  row "1,000,000 $model operations" "$(median_of_column 3 "$work/ours")" "${fastlin:+$(median_of_column 3 "$work/theirs")}" s
  row "  from file to verdict" "$(median_of_column 1 "$work/ours")" "${fastlin:+$(median_of_column 1 "$work/theirs")}" s
  row "  peak memory" "$(median_of_column 2 "$work/ours")" "${fastlin:+$(median_of_column 2 "$work/theirs")}" MB
}

bench_monitors() {
  local model
  "$build/monitors_benchmark" --write "$work"
  printf '%-40s %13s %13s\n' work linstress "${fastlin:+fastlin}"
  for model in queue stack priority-queue; do side_by_side "$model"; done
  "$build/monitors_benchmark" --benchmark_repetitions=5 --benchmark_min_time=0.3 \
    "${brief[@]}" --benchmark_format=json 2>/dev/null | jq -r '
      .benchmarks | if any(.error_occurred) then error("a wrong verdict") else . end
      | map(select(.aggregate_name == "median") | .path = (.name | split("/")))
      | (group_by(.path[0])[] | map({(.path[1]): .real_time}) + [{model: .[0].path[0]}] | add | select(."1m")
        | "\(.model): 100,000 to 1,000,000 costs \(100 * ."1m" / ."ten-100k" | round / 10) times"),
        (.[] | select(.path[1] | test("threads|rounds"))
        | "\(.path[0]), \(.path[1]): \(10 * .real_time / .histories | round / 10) ms each"
          + if .witness > 0 then ", with a median witness of \(.witness) operations" else "" end)'
}

bench_tree() {
  "$build/trees_benchmark" --benchmark_repetitions=3 --benchmark_min_time=0.4 "${brief[@]}" 2>/dev/null |
    awk '/_median/ { print $1, $NF }'
}

bench_scheduler() {
  "$build/explore_benchmark" --benchmark_repetitions=3 "${brief[@]}" 2>/dev/null | awk '/_median/ { print $1, $NF }'
  local strategy list duration
  local -i repeat
  # The two take turns, so that they meet the same machine.
  for strategy in pct mixed; do
    for ((repeat = 0; repeat < repeats; ++repeat)); do
      for list in policy instrumented; do
        "$build/${list}_lazy_list" explore --target lazy-list-fixed --strategy "$strategy" --seed 1 \
          --duration "$each_model" --json | jq -j '"\(.schedules / .seconds) "'
      done
      echo
    done | awk '{ print $1, $2, $2 / $1 }' >"$work/rates"
    printf 'lazy list, %s: %.0f schedules a second with TestSync, %.0f instrumented, ratio %.2f\n' "$strategy" \
      "$(median_of_column 1 "$work/rates")" "$(median_of_column 2 "$work/rates")" "$(median_of_column 3 "$work/rates")"
  done
  for duration in "${durations[@]}"; do
    echo "$duration: $(measure "$build/instrumented_lazy_list" explore --target lazy-list-fixed --duration "$duration" --seed 1 |
      cut -d' ' -f2) MB at peak"
  done
}

# one_test NAME PROGRAM ARGUMENT...: explores on one core.
one_test() {
  local -i repeat
  local duration
  for ((repeat = 0; repeat < repeats; ++repeat)); do
    "${pin[@]}" "$2" explore --seed 1 --duration "$each_model" --json "${@:3}" 2>/dev/null | jq '.schedules / .seconds'
  done >"$work/rates"
  printf '%s: %.0f schedules a second\n' "$1" "$(median <"$work/rates")"
  for duration in "${durations[@]}"; do
    echo "  $duration: $(measure "${pin[@]}" "$2" explore --seed 1 --duration "$duration" "${@:3}" 2>/dev/null | cut -d' ' -f2) MB at peak"
  done
}

bench_tests() {
  "$build/linstress" c++ -O2 -DWHOLE_PROGRAM "$ROOT/harness/testing/two_threads.cc" -o "$work/two_threads"
  one_test function "$build/two_threads"
  one_test 'whole program' "$build/linstress" -- "$work/two_threads"
}

# one_program TARGET THREADS: on one core, taking turns with the other tool.
one_program() {
  local -i repeat
  jq -n "{explore: {program: {threads: [$2]}}}" >"$work/program.json"
  for ((repeat = 0; repeat < repeats; ++repeat)); do
    "${pin[@]}" "$build/orders" explore "$work/program.json" --target "$1" --seed 1 --schedules "$executions" --json |
      jq -j '"\(.schedules / .seconds) "'
    if [[ -n $relacy ]]; then "${pin[@]}" "$relacy" "$1" "$executions"; else echo; fi
  done | awk '{ print $1, $2 + 0, $2 ? $1 / $2 : 0 }' >"$work/rates"
  printf '%s: %.0f executions a second' "$1" "$(median_of_column 1 "$work/rates")"
  [[ -z $relacy ]] ||
    printf ', Relacy %.0f, ratio %.2f' "$(median_of_column 2 "$work/rates")" "$(median_of_column 3 "$work/rates")"
  echo
}

bench_orders() {
  one_program ring '[2, 3, 4 | "enqueue(\(.))"], [range(3) | "dequeue()"]'
  one_program treiber '2, 3, 4 | ["push(\(.))", "pop()"]'
  one_program michael-scott '2, 3, 4 | ["enqueue(\(.))", "dequeue()"]'
}

# Prints the processor seconds of a command and its children, on one core.
processor_seconds() {
  local -r TIMEFORMAT='%3U %3S'
  { time "${pin[@]}" "$@" >"$work/output" 2>/dev/null; } 2>&1 | awk '{ print $1 + $2 }'
}

# one_classic STRUCTURE THREADS PUT TAKE: in THREADS, T takes and any other
# letter puts a new value.
one_classic() {
  local -i repeat
  jq -n --arg threads "$2" --arg put "$3" --arg take "${4:-}" '{explore: {program: {threads: (
    reduce ($threads | split(""))[] as $letter ({all: [[]], puts: 0};
      if $letter == "|" then .all += [[]]
      elif $letter == "T" then .all[-1] += ["\($take)()"]
      else .puts += 1 | .all[-1] += ["\($put)(\(.puts))"] end) | .all)}}}' >"$work/program.json"
  for ((repeat = 0; repeat < repeats; ++repeat)); do
    echo "${genmc:+$(processor_seconds "$genmc" "$1" "$2")}" \
      "$(processor_seconds "$build/classics" verify "$work/program.json" --target "classic-$1" --out "$work/out" --json)"
  done | awk '{ print $NF, $1 }' >"$work/times"
  row "$1 $2: $(jq -r '"\(.executions) + \(.blocked)"' "$work/output")" "$(median_of_column 1 "$work/times")" \
    "${genmc:+$(median_of_column 2 "$work/times")}" s
}

bench_verify() {
  local -i repeat
  local -ra command=("$build/linstress" verify --threads 2 --operations 2 --keys 2 --out "$work/out" --json)
  {
    one_classic stack 'PT|PT|PT' push pop
    one_classic stack 'P|P|P|T|T|T' push pop
    one_classic queue 'PT|PT|PT' enqueue dequeue
    one_classic queue 'P|P|P|T|T' enqueue dequeue
    one_classic ttas 'A|A|A|A|A' fetch-add
    one_classic ticket 'A|A|A|A|A|A|A' fetch-add
    one_classic set 'P|P|P|P|P|P' insert
  } | awk '{ print } $NF == "times" { sum += log($(NF - 3) / $(NF - 5)) } END { if (sum) printf "geometric mean: %.1f times\n", exp(sum / NR) }'
  for ((repeat = 0; repeat < repeats; ++repeat)); do
    { "${pin[@]}" "${command[@]}" && "${command[@]}"; } 2>/dev/null | jq -s '.[0].seconds / .[1].seconds'
  done | median | xargs printf 'the CF tree on all cores: %.2f times as fast as on one\n'
}

# over_seeds FILTER COMMAND...: the median of what jq's FILTER takes from the JSON.
over_seeds() {
  local seed
  for ((seed = 1; seed <= seeds; ++seed)); do
    "$build/linstress" "${@:2}" --seed "$seed" --out "$work/out" --json || true
  done | jq "if .failure then $1 else 1e999 end" | median
  rm -rf "$work/out"
}

bench_faults() {
  local fault strategy
  echo '| Fault | mixed | pct | pos | random | exhaustive | Witness |'
  for fault in $("$build/linstress" list --json | jq -r 'select(.fault) | .name | select(startswith("cf-tree:"))'); do
    printf "| \`%s\` |" "${fault#*:}"
    for strategy in mixed pct pos random exhaustive; do
      printf ' %.0f |' "$(over_seeds .schedules explore --target "$fault" --strategy "$strategy")"
    done
    echo " $(over_seeds '.failure.witness | length' run --target "$fault" --no-pin | sed 's/^0$/-/') |"
  done
  echo '| Fault | Schedules | Seconds of explore | Seconds of run |'
  for fault in lo-tree:as-published lo-tree:tree-first citrus:no-grace-period; do
    printf "| \`%s\` | %.0f | %.1f | %.1f |\n" "$fault" \
      "$(over_seeds .schedules explore --target "$fault" --duration "$patience")" \
      "$(over_seeds .seconds explore --target "$fault" --duration "$patience")" \
      "$(over_seeds .seconds run --target "$fault" --duration "$patience" --no-pin)"
  done
}

bench_stress() {
  local duration
  for duration in "${durations[@]}"; do
    echo "$duration: $(measure "$build/linstress" run --duration "$duration" --seed 1 --json | cut -d' ' -f2) MB at peak"
    jq -r '"  \(.operations / .seconds | floor) operations a second; checking is \(
      1000 * .check_seconds / .processor_seconds | round / 10)% of the processor time"' "$work/output"
  done
  "$build/stress_benchmark" "$each_model"
}

install_build_packages
install_packages jq libbenchmark-dev libcds-dev time
configure release -DLINSTRESS_BUILD_BENCHMARKS=ON
build release linstress check_benchmark monitors_benchmark trees_benchmark explore_benchmark stress_benchmark \
  policy_lazy_list instrumented_lazy_list orders two_threads classics linstress_program linstress_assembler
mkdir -p "$work"
for part in "${parts[@]}"; do
  echo "== $part"
  "bench_$part"
done
