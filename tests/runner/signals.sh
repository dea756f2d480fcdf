# No signal mask hides a bad access, and no stack is too small for a report.
# shellcheck shell=sh disable=SC2154,SC2034,SC3045 # part of suites/runner.sh
ulimit -c 0
# Binding a symbol late takes more stack than the smallest here has.
build signals -w -pthread -Wl,-z,now "$sources/signals.c"
build fortified -w -pthread -O2 -D_FORTIFY_SOURCE=2 "$sources/signals.c"

for scene in mask_after_return mask_after_siglongjmp large_onstack_handler; do
    check "$scene, with no runner" runs_quietly ./signals $scene
    check "$scene" quiet exitcode=9 ./signals $scene
done
check "threads_come_and_go" quiet exitcode=9 guard=0 ./signals threads_come_and_go
check "many_threads" quiet guard=0 leaks=0 ./signals many_threads

found_stale_read() { [ "$status" -eq 0 ] && count_is 1 mymalloc: && says "$(at masked_read): mymalloc: read after free"; }
finds_stale_read() { run "$@" && found_stale_read; }
for scene in $(scenes_of ./signals | grep masked_); do check "a read after free in $scene" finds_stale_read ./signals "$scene"; done
check "a read after free in a fortified ppoll" finds_stale_read ./fortified masked_ppoll
inherits_mask() { capture env --block-signal "$runner" ./signals plain_read && found_stale_read; }
check "a read after free in a program that starts with every signal blocked" inherits_mask

acts() { # SCENE ACTION STATUS WORDS
    ACTION=$2 exits_with "$3" ./signals "$1" && count_is 1 mymalloc: && says "$4"
}
only_acts() { ACTION=$2 exits_with "$3" ./signals "$1" && count_is 0 mymalloc; }
for scene in $(scenes_of ./signals | grep small_); do
    check "$scene: malloc and free" only_acts "$scene" none 0
    check "$scene: SIGTERM" only_acts "$scene" terminate 143
    check "$scene: a read after free" acts "$scene" read 0 "$(at masked_read): mymalloc: read after free"
    check "$scene: a double free" acts "$scene" free 0 "double free"
    check "$scene: abort" acts "$scene" abort 134 "crash: SIGABRT"
    # Old copies of a pointer linger in the unused part of a stack that the program made for itself.
    [ "$scene" = small_coroutine ] || check "$scene: a leak at exit" acts "$scene" exit 0 "leak of 5 bytes"
done
