# Each example does what the manual says that it does.
enable_testing()

# The command's output must match `pattern`.
function(expect name pattern)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES PASS_REGULAR_EXPRESSION "${pattern}")
endfunction()

set(found "violation \\(non-linearizable\\)")
set(until_found --seed 1 --duration 5m)
set(one_core sh -c [[exec taskset -c "$(taskset -cp $$ | grep -o '[0-9]*$')" "$0" "$@"]])

add_test(NAME structures COMMAND structures_test)
expect(lazy-list-fails "${found}" lazy_list explore ${until_found} --out tutorial)
expect(lazy-list-replays "lazy-list fails" lazy_list replay tutorial/failure-1)
expect(lazy-list-fix-replays "pass: " lazy_list replay tutorial/failure-1 --target lazy-list-fixed)
set_tests_properties(lazy-list-replays lazy-list-fix-replays PROPERTIES DEPENDS lazy-list-fails)
expect(lazy-list-fix-passes "pass: " lazy_list run --target lazy-list-fixed --seed 1 --rounds 20)

expect(flag-set-fails "${found}" ${one_core} $<TARGET_FILE:flag_set> run ${until_found})
expect(flag-set-fix-passes "pass: " flag_set run --target flag-set-fixed --seed 1 --rounds 50)
expect(flag-set-has-lines "flag_set.cc:[0-9]+ " flag_set tune --compare default --duration 0.2s)
expect(flag-set-is-not-explored "cannot be explored" flag_set explore)
