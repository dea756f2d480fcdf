# No ending loses a report, and a program's own signal handlers work as before.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016,SC3045 # part of suites/runner.sh; some $ are for other shells
ulimit -c 0
build endings -w -pthread "$sources/endings.c"
found_overrun() { count_is 1 "$(at overrun_first): mymalloc: overrun"; }

# crashes SCENE STATUS WORDS OPTION...
crashes() {
    scene=$1 expected=$2 words=$3 && shift 3 &&
        run exitcode=9 "$@" ./endings "$scene" && [ "$status" -eq "$expected" ] && count_is 1 "mymalloc: crash" && says "$words"
}
crashes_and_checks() { crashes "$@" && found_overrun; }
for option in guard=1 guard=0; do
    check "a crash, with $option" crashes_and_checks null_write 139 "$(at null_write): mymalloc: crash: SIGSEGV, from a write at 0x0" $option
    check "abort, with $option" crashes_and_checks aborted 134 "$(at aborted): mymalloc: crash: SIGABRT" $option
done
check "a crash in the C library" crashes null_in_library 139 "$(at null_in_library): mymalloc: crash: SIGSEGV, from a read"
check "a call through NULL" crashes null_call 139 "$(at null_call): mymalloc: crash: SIGSEGV, from a jump"
check "a stack that is full" crashes recurse 139 "the stack is full"
check "a thread's stack that is full" crashes thread_overflow 139 "the stack is full"
check "SIGTRAP" crashes_and_checks raises_sigtrap 133 "crash: SIGTRAP"
check "a stack that is written over" crashes_and_checks smashed_stack 139 SIGSEGV stack=8
never_set="note: the pointer was never set"
check "a pointer that was never set" crashes member_never_set 139 "$(at never_set): $never_set"
check "a string that was never set" crashes string_never_set 139 "$never_set"
unset_function() { run ./endings function_never_set && [ "$status" -gt 128 ] && says "$never_set"; }
check "a function pointer that was never set" unset_function
not_blamed_on_junk() { crashes wild_pointer 139 SIGSEGV && count_is 0 "never set"; }
check "another wild pointer is not said to be unset" not_blamed_on_junk

leaves_at_once() { run exitcode=9 ./endings "$1" && [ "$status" -eq 9 ] && found_overrun && count_is 0 leak; }
check "_exit checks for stray writes, and obeys exitcode=" leaves_at_once exits_at_once
check "so does quick_exit" leaves_at_once exits_quickly

stopped() { # SIGNAL STATUS
    STOP=$1 run exitcode=9 ./endings server && [ "$status" -eq "$2" ] && found_overrun &&
        count_is 1 "$(at served): mymalloc: leak of 2000 bytes in 20 blocks"
}
check "SIGINT gives the reports of an exit" stopped INT 130
check "so does SIGTERM" stopped TERM 143
stopped_while_busy() {
    for _ in $(seq 10); do run guard=0 ./endings busy_server && [ "$status" -eq 143 ] && found_overrun && count_is 1 mymalloc: || return; done
}
check "even in the middle of malloc" stopped_while_busy
stays_ignored() { trap '' TERM && capture "$runner" leaks=0 sh -c 'kill -TERM $$; echo alive' && is_quiet && grep -qx alive out; }
check "a signal that is ignored stays so" stays_ignored

for scene in sees_its_dispositions handles_its_faults reset_in_vfork; do
    check "$scene, with no runner" runs_quietly ./endings $scene
    check "$scene" quiet exitcode=9 ./endings $scene
done
