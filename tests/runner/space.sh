# Programs get what the system would give them, and threads have heaps of their own.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016,SC3045 # part of suites/runner.sh; some $ are for other shells
build space -O1 -pthread "$sources/space.c" -ldl
for scene in $(scenes_of ./space); do check "no report for $scene" quiet exitcode=9 ./space "$scene"; done
for option in guard=0 debug=1 heap=16m; do check "traded_among_threads, with $option" quiet $option ./space traded_among_threads; done
for scene in grown_under_a_limit sparse_callocs protected_to_the_end kept_from_children; do
    check "$scene, with guard=0" quiet guard=0 ./space $scene
done
check "protected_to_the_end, with stats=1" exits_with 0 stats=1 ./space protected_to_the_end

xz_runs() { echo hi | quiet xz -9 -T2 >/dev/null && [ "$(xz -d <out)" = hi ]; }
have xz && check "xz -9 -T2" xz_runs

checked_under() { # LIMIT KILOBYTES OPTION...
    ulimit "$1" "$2" && shift 2 && run exitcode=9 "$@" ./misuse double_free &&
        [ "$status" -eq 9 ] && says "$(at freed_again): mymalloc: double free" && count_is 0 "not checked"
}
check "a program is checked under ulimit -v 200000" checked_under -v 200000
check "under ulimit -v 900000" checked_under -v 900000
check "under ulimit -d 100000" checked_under -d 100000
check "under ulimit -v 200000, with stats=1" checked_under -v 200000 stats=1

runs_out() {
    ulimit -v 100000 && run ./misuse fill_the_heap && [ "$status" -eq 0 ] &&
        says "mymalloc: insufficient memory for 1000 bytes: the system has no more" && count_is 0 heap=
}
check "when the system has no more, the report says so" runs_out
no_room() { ulimit -v 200000 && run exitcode=9 heap=1g ./misuse junk && says "no room for heap="; }
check "a heap= that can't be had is named" no_room

exactly_one_heap() { run heap=64m ./space one_huge_block && says "insufficient memory for 2147483648 bytes"; }
check "heap= is all that there is" exactly_one_heap
beyond_the_heap() { run stats=1 ./space one_huge_block && [ "$status" -eq 0 ] && says "a heap of 1073741824 bytes" && says "left out"; }
check "stats=1 sets no limit, and says what it left out" beyond_the_heap
fails_among_threads() { run fail_at=5000 ./space reused_after_its_thread && count_is 1 "refused by the fail_at option"; }
check "fail_at counts every thread's requests" fails_among_threads
prints_stats() { run ./misuse asks_for_statistics && grep -Eq '^  live_bytes +[0-9]{7}$' err; }
check "malloc_stats describes our heaps" prints_stats

# only=
mkdir -p mine/deeper mine2 && cp misuse mine/deeper/inside && cp misuse mine2/outside
not_checked() {
    exits_with 0 "only=$work/mine" abort=1 stats=1 fail_at=1 heap=100 mine2/outside double_free &&
        count_is 0 mymalloc: && says "nothing was checked"
}
check "only= leaves other programs alone" not_checked
children_are_checked() {
    printf 'all:\n\t@mine2/outside overrun\n\t@sed -n 1p only.mk\n\t@mine/deeper/inside double_free\n' >only.mk &&
        run only=mine exitcode=9 make -f only.mk && says "Error 9" && count_is 1 mymalloc: && says "double free"
}
check "but not the programs that they start" children_are_checked
