# Each example does what the manual says that it does.
enable_testing()

function(expect name code pattern)
  add_test(NAME ${name}
    COMMAND bash "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/expect.sh" ${code} "${pattern}" ${ARGN})
endfunction()

set(found "^violation \\(non-linearizable\\)")
set(lazy_list $<TARGET_FILE:lazy_list>)
set(flag_set $<TARGET_FILE:flag_set>)
set(one_core sh -c [[exec taskset -c "$(taskset -cp $$ | grep -o '[0-9]*$')" "$0" "$@"]])

add_test(NAME structures COMMAND structures_test)
expect(lazy-list-fails 1 "${found}" ${lazy_list} explore --seed 1 --duration 5m --out tutorial)
expect(lazy-list-replays 1 "lazy-list fails" ${lazy_list} replay tutorial/failure-1)
expect(lazy-list-fix-replays 0 "^pass: " ${lazy_list} replay tutorial/failure-1 --target lazy-list-fixed)
set_tests_properties(lazy-list-replays lazy-list-fix-replays PROPERTIES DEPENDS lazy-list-fails)
expect(lazy-list-fix-passes 0 "^pass: " ${lazy_list} run --target lazy-list-fixed --seed 1 --rounds 20)

expect(flag-set-fails 1 "${found}" ${one_core} ${flag_set} run --seed 1 --rounds 200)
expect(flag-set-fix-passes 0 "^pass: " ${flag_set} run --target flag-set-fixed --seed 1 --rounds 50)
expect(flag-set-has-lines 0 "flag_set.cc:[0-9]+ " ${flag_set} tune --target flag-set-fixed --compare default --duration 0.2s)
expect(no-sync-policy-is-not-explored 2 "cannot be explored" ${flag_set} explore)

set(declarations $<TARGET_FILE:declarations>)
foreach(name bounded ring impatient channel cache counted bytes doubling)
  expect(${name}-passes 0 "^pass: " ${declarations} run --target ${name} --seed 1 --rounds 500)
  expect(${name}-twin-fails 1 "^violation " ${declarations} run --target ${name}:broken --seed 1 --duration 5m)
endforeach()

if(TARGET containers)
  foreach(name moodycamel reader-writer boost-queue boost-stack boost-spsc-queue
      tbb-bounded-queue tbb-bounded-queue-try tbb-priority-queue libcuckoo)
    expect(${name}-passes 0 "^pass: " $<TARGET_FILE:containers> run --target ${name} --seed 1 --rounds 500)
  endforeach()
endif()
if(TARGET subjects)
  expect(skip-list-fails 1 "${found}" ${one_core} $<TARGET_FILE:subjects> run --target cds-skip-list --seed 1 --duration 5m)
endif()
