# How a report shows the way to its line, and that finding it never harms a correct program.
# shellcheck shell=sh disable=SC2154,SC2034 # part of suites/runner.sh
# The frames outside a scene are in scenes.h and at the end of callers.c, and vary with inlining.
scene_errors_are() { sed -i '/, in play_scene$/d; /, in main$/d' err && all_errors_are; }

every_site_has_callers() {
    run ./callers freed_twice_by_helper && count_is 3 "called from here, in main" && scene_errors_are <<END
$(at in_xfree): mymalloc: double free of ADDRESS, in xfree
$(at helper_frees_again): note: called from here, in freed_twice_by_helper
$(at in_xmalloc): note: allocated here, in xmalloc
$(at helper_allocates): note: called from here, in freed_twice_by_helper
$(at in_xfree): note: freed here, in xfree
$(at helper_frees): note: called from here, in freed_twice_by_helper
END
}
crash_has_callers() {
    run ./callers crash_in_helper && [ "$status" -eq 139 ] && says "$(at reads_first): mymalloc: crash" &&
        says "$(at passes_null): note: called from here, in crash_in_helper"
}
late_leak() { # OPTIONS...
    run "$@" ./callers late_leak && scene_errors_are <<END
$(at in_xmalloc): mymalloc: leak of 77 bytes in 1 block, in xmalloc
$(at leaks_late): note: called from here, in late_leak
END
}
build cycled.so -DPLUGIN -shared -fPIC "$sources/callers.c" -lm
for flags in -O2 -O0; do
    build callers $flags -pthread "$sources/callers.c" -lm -ldl
    check "each line of a report has its callers, at $flags" every_site_has_callers
    check "so has a crash, at $flags" crash_has_callers
    check "a late leak through xmalloc names its caller, at $flags" late_leak
    check "and so it does with no guards, at $flags" late_leak guard=0
    for scene in coroutine_in_block coroutine_below_guard; do
        for option in guard=1 stack=12 suppressions=/dev/null; do
            check "$scene with $option, at $flags" quiet $option ./callers $scene
        done
    done
done

exactly_one() { run stack=1 ./callers freed_twice_by_helper && count_is 3 ", in x" && count_is 0 "called from"; }
check "stack=1 gives no callers" exactly_one
at_most_eight() { run ./callers nine_deep && count_is 3 ", in eighth" && count_is 24 ""; }
check "a deep stack shows eight lines" at_most_eight
recursion() { run ./callers recursive && count_is 6 ", in descend" && count_is 3 ", in main"; }
check "a recursive call is shown once" recursion

found_later() {
    run ./callers short_copy && scene_errors_are <<END
$(at in_xfree): mymalloc: overrun: a write went past the end of a block of 3 bytes, in xfree
$(at finds_stray_write): note: called from here, in short_copy
$(at in_xmalloc): note: allocated here, in xmalloc
$(at too_short): note: called from here, in short_copy
$(at in_xfree): note: found at this free, but the write was made earlier; thorough=1 will name its line
END
}
check "a stray write that is found later says so" found_later
found_at_exit() { run ./callers short_copy_is_kept && says "found at exit, but the write was made earlier; thorough=1"; }
check "and so does one that is found at exit" found_at_exit
found_at_once() { run thorough=1 ./callers short_copy && says "$(at stray_write): mymalloc: overrun" && ! says earlier; }
check "thorough=1 then names its line" found_at_once

never_set() { run ./callers frees_unset_member && says "not from malloc" && says "note: the pointer was never set"; }
check "a free of a new block's junk says that the pointer was never set" never_set

in_libraries() {
    run ./callers stale_pointer_to_libraries && says "$(at calls_modf): mymalloc: write after free" &&
        says "$(at calls_clock): mymalloc: write after free"
}
check "a bad write by libm or the vDSO is reported at the program's call" in_libraries

one_bug() { run ./callers in_200_places && count_is 6 "double free" && says "(repeated 195 more times, 200 in all)"; }
check "one bug in 200 places is five reports and a count" one_bug
few_reports() { run stack=8 ./callers in_200_places && [ "$(grep -c "double free" err)" -le 10 ] && says "200 in all"; }
check "and a few with stack=8" few_reports
second_bug() { run ./callers another_bug_after_many && says "$(at second_bug): note: called from here" && says "45 more times, 51 in all"; }
check "a bug that keeps coming doesn't hide another in the same helper" second_bug

two_callers() {
    run ./callers two_leaks_through_helpers && scene_errors_are <<END
$(at in_xmalloc): mymalloc: leak of 30 bytes in 2 blocks, in xmalloc
$(at in_xstrdup): note: called from here, in xstrdup
$(at leaks_more): note: 20 bytes in 1 block, called from here, in two_leaks_through_helpers
$(at leaks_less): note: 10 bytes in 1 block, called from here, in two_leaks_through_helpers
END
}
check "a leak lists its callers where they part, largest first" two_callers
many_callers() {
    run ./callers six_callers && count_is 4 "in 1 block, called from here" && says "and from 2 more callers" &&
        says "$(at fourth_largest): note: 30 bytes"
}
check "of many callers, four are listed" many_callers
one_leak() { run ./callers leaks_in_1024_places && count_is 1 "leak of 10240 bytes" && [ "$(wc -l <err)" -le 20 ]; }
check "a leak in 1,024 places is one short report" one_leak
borrows_callers() {
    gcc -pthread "$sources/callers.c" -lm -ldl -o no_lines && run ./no_lines leak_after_guards_end &&
        says "leak of 5 bytes in 1 block, in xmalloc" && says "note: for example, called from here, in xstrdup"
}
check "a lost block with no callers borrows those of a guarded one" borrows_callers
limit_is_named() { run stack=64 guard=0 ./callers too_many_stacks && says "$(at loses_ten): mymalloc: leak" && says "has reached its limit"; }
check "a full table of stacks is named" limit_is_named

slow_reader() {
    "$runner" stack=12 ./callers leaks_to_nonblocking_stderr 2>&1 | (read -r _ && sleep 1 && cat) >err &&
        count_is 1023 "leak of"
}
check "no report is lost on a standard error that doesn't block" slow_reader
full_log() { run log=/dev/full ./callers freed_twice_by_helper && count_is 1 "can't write the log" && says "double free"; }
check "a log that can't be written is named, and its reports go to standard error" full_log

check "a child can allocate while the loader's lock is held" quiet ./callers fork_with_loader_locked
plugin_leak() { run ./callers loads_often && count_is 1 mymalloc: && says "$(at loses_ten): mymalloc: leak of 10 bytes"; }
check "a plugin that is loaded 200 times still has its lines" plugin_leak

suppressed() { # BYTES PATTERN COMMAND...
    bytes=$1 && echo "leak:$2" >own.supp && shift 2 && run suppressions=own.supp "$@" &&
        [ "$status" -eq 0 ] && [ "$(lost_bytes err)" -eq "$bytes" ]
}
check "leak:calloc matches" suppressed 70 calloc ./callers leaks_two_ways
check "leak:malloc matches only malloc" suppressed 5 '^malloc' ./callers leaks_two_ways
check "the runner's own names match nothing" suppressed 75 'unwind*' ./callers leaks_two_ways

own_lines() { # FLAGS...
    g++ -g "$@" "$sources/containers.cpp" -o containers && run ./containers map &&
        says "$(at leaks_array): mymalloc: leak of 40 bytes" && says "$(at inserts): mymalloc: leak of" &&
        ! says "operator new" && ! says /include/
}
sysv_hash() {
    g++ -g -DOWN_OPERATORS -w -Wl,--hash-style=sysv "$sources/containers.cpp" -o sysv && quiet leaks=0 ./sysv
}
if have g++; then
    check "with -static-libstdc++, a leak has the program's line" own_lines -static-libstdc++
    check "and so has one inside a container" own_lines
    check "leak:operator new matches" suppressed 0 'operator new' ./containers
    check "a program's own operators are found by a System V hash table" sysv_hash
fi
