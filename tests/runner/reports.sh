# The places that reports name, and the options.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016 # part of suites/runner.sh; some $ are for other shells
double_free_is_reported() {
    errors_are <<END
$(at freed_again): mymalloc: double free of ADDRESS
$(at allocated): note: allocated here
$(at freed): note: freed here
END
}
double_free() { run "$@" && [ "$status" -eq 0 ] && double_free_is_reported; }

library_calls() {
    run ./leaks from_library && count_is 3 "in 2 blocks" && says "$(at getline): mymalloc: leak of 240 bytes" &&
        says "$(at asprintf): mymalloc: leak of 20 bytes" && says "$(at strdup): mymalloc: leak of 20 bytes"
}
callers() { # SCENE CALLER LEAK
    run stack=2 ./leaks "$1" && all_errors_are <<END
$(at wrapper): mymalloc: leak of $3, in xmalloc
$(at "$2"): note: called from here, in $1
END
}
whole_stack() {
    run stack=64 ./leaks varying_frames && count_is 1 "leak of" && says "leak of 1000 bytes" &&
        [ "$(sed -n 3p err)" = "$(at varied): note: called from here, in varying_frames" ] && count_is 0 +0x
}
never_deleted() { run ./new never_deleted && echo "$(at new): mymalloc: leak of 32 bytes in 2 blocks" | errors_are; }
deleted_twice() {
    run ./new deleted_twice && errors_are <<END
$(at deleted_again): mymalloc: double free of ADDRESS
$(at made): note: allocated here
$(at deleted): note: freed here
END
}

for compiler in "clang -O0" "clang -O2 -gdwarf-4" "gcc -O2 -D_FORTIFY_SOURCE=2" "gcc -O1 -fno-omit-frame-pointer -fno-pie -no-pie" "gcc -O0"; do
    have "${compiler%% *}" || continue
    rm -f leaks misuse new
    for program in leaks misuse; do $compiler -g -pthread "$sources/$program.c" -o $program; done
    $compiler -g -pthread "$sources/new.cpp" -lstdc++ -o new
    check "a double free, with $compiler" double_free ./misuse double_free
    check "getline, asprintf and strdup, with $compiler" library_calls
    check "stack=2, with $compiler" callers through_wrapper wrapped "10 bytes in 1 block"
    check "stack=64 through frames that vary, with $compiler" whole_stack
    check "new with no delete, with $compiler" never_deleted
    check "delete twice, with $compiler" deleted_twice
    check "right C++, with $compiler" quiet ./new right
done

each_place_has_callers() { run stack=2 ./misuse double_free && [ "$(awk 'NR % 2 == 0' err | grep -c 'note: called from here')" -eq 3 ]; }
check "each place in a report has its callers" each_place_has_callers
overrun() { run ./misuse overrun && says "$(at overrun): mymalloc: overrun" && says "$(at short): note: allocated here"; }
check "an overrun" overrun
repeated() { run ./misuse repeated && count_is 6 "$(at foreign): mymalloc: free of" && says "20 in all" && count_is 0 "use mymalloc-run"; }
check "repeats are counted, at their line" repeated

write_after_free() {
    run debug=1 ./misuse write_after_free && says "write after free" &&
        says "$(at stale_allocated): note: allocated here" && says "$(at stale_freed): note: freed here"
}
check "debug=1 finds a write after free" write_after_free
check "debug=1 fills new blocks with junk" quiet debug=1 ./misuse junk
check "debug=1 names a double free's lines" double_free debug=1 ./misuse double_free

exits_with() { expected=$1 && shift && run "$@" && [ "$status" -eq "$expected" ]; }
check "exitcode= after a misuse" exits_with 9 exitcode=9 ./misuse double_free
check "exitcode= after a leak" exits_with 9 exitcode=9 ./leaks ring
check "abort=1" exits_with 134 abort=1 ./misuse double_free
fails_at() { exits_with 0 fail_at=3 ./misuse third_request_fails && says "$(at requested): mymalloc: insufficient memory for 10 bytes"; }
check "fail_at counts only the program's requests" fails_at
fills() {
    exits_with 0 heap=64k map=full.svg ./misuse fill_the_heap && says "$(at filling): mymalloc: insufficient memory" &&
        grep -q "misuse.c:$(at filling | cut -d: -f2)" full.svg
}
check "a full heap is reported, and its map has lines" fills
bad_alloc() { run heap=1m ./new too_large && says "$(at large): mymalloc: insufficient memory" && grep -qx bad_alloc out; }
check "new throws when the heap is full" bad_alloc
needs_that_much() {
    run leaks=0 stats=1 ./right chain_from_global && needed=$(statistic heap_needed) &&
        quiet "heap=$needed" ./right chain_from_global && run heap=$((needed - 64)) ./right chain_from_global && says insufficient
}
check "heap_needed is enough, and less is not" needs_that_much

for scene in closed_streams others_closed changed_folder sees_no_helper; do check "a report after $scene" double_free ./misuse $scene; done
wide() { run ./misuse wide_stderr && says "double free"; }
check "a report after wide output" wide
spares_files() { quiet ./misuse descriptors_reused && [ ! -s out ]; }
check "no report lands in a file of the program's" spares_files

by_offset() { # The offset must lead addr2line to the line.
    offset=$(sed -n "s/^$1+\(0x[0-9a-f]*\): mymalloc: double free.*/\1/p" err) &&
        [ "$(addr2line -e misuse "$offset" | cut -d ' ' -f 1)" = "$(at freed_again)" ]
}
stripped() { strip misuse -o stripped && run ./stripped double_free && by_offset stripped; }
check "with no debug information, the module and offset" stripped
no_addr2line() { capture env PATH=/none "$runner" ./misuse double_free && by_offset misuse; }
check "with no addr2line, the same" no_addr2line

odd_names() {
    name='-a b;$(touch x) `touch x` "%s" '\''é' && mkdir "./$name" && cp "$sources/misuse.c" "./$name/$name.c" &&
        gcc -g -I"$sources" "$work/$name/$name.c" -o "./$name/$name" && run "./$name/$name" double_free &&
        says "$name/$name.c:$(at freed_again | cut -d: -f2): mymalloc: double free" && [ ! -e x ]
}
check "paths stay text" odd_names
