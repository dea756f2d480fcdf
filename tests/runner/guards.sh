# Bad reads and writes are reported as they happen.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016 # part of suites/runner.sh; some $ are for other shells
goes_on() { [ "$status" -eq 0 ] && grep -qx 'done' out; }

reads_after_free() {
    run "$@" && goes_on && sed -i 's/ (in .*//' err && errors_are <<END
$(at stale_read): mymalloc: read after free: a read at offset 8 of a freed block of 40 bytes
$(at guarded): note: allocated here
$(at guard_freed): note: freed here
END
}
# one_report SCENE MARK WORDS OPTION...
one_report() {
    scene=$1 mark=$2 words=$3 && shift 3 &&
        run "$@" ./guards "$scene" && [ "$status" -eq 0 ] && count_is 1 mymalloc: && says "$(at "$mark"): mymalloc: $words"
}
stale_sum() { run ./guards stale_sum && goes_on && says "$(at stale_sum): mymalloc: write after free"; }

for level in -O2 -O0; do
    build guards $level -w -pthread -rdynamic "$sources/guards.c"
    check "a read after free, $level" reads_after_free ./guards stale_read
    check "a sum in a freed double, $level" stale_sum
    check "a read past the end, $level" one_report read_past read_past "overrun: a read at offset 32 of a block of 32 bytes, 0 bytes past"
    check "a read in the C library, $level" one_report no_terminator no_terminator "overrun: a read"
    check "malloc(sizeof(pointer)), $level" one_report size_of_pointer far_field "overrun: a write at offset 96 of a block of 8 bytes"
done
for scene in with_signals_blocked with_own_handler new_stack_in_large_program; do
    check "a read after free $scene" reads_after_free ./guards $scene
done
check "a long write has one report" one_report long_write long_write "overrun: a write at offset 16 of a block of 10 bytes"
check "a write to an empty block" one_report empty_block empty_written "overrun: a write at offset 0 of a block of 0 bytes"
check "a write to the padding before a block" one_report write_before write_before "underrun"
check "a short read into the padding is missed" quiet ./guards read_padding
check "guard=exact catches it" one_report read_padding read_padding "overrun: a read at offset 5 of a block of 5" guard=exact
check "guard=before" one_report read_before read_before "underrun: a read at offset -1 of a block of 5" guard=before
check "a stale pointer hides no leak" one_report hidden_by_stale_pointer in_its_place "leak of 48 bytes"

after_realloc() { run ./guards stale_after_realloc && says "read after free" && says "$(at moved_away): note: freed here"; }
check "a read after realloc" after_realloc
stops_runaway() { run ./guards runaway && [ "$status" -eq 139 ] && says "$(at runaway): mymalloc: overrun" && says "$(at runaway): mymalloc: crash"; }
check "a runaway loop never reaches another block" stops_runaway
unguarded() { for option in guard=0 heap=1m stats=1 map=guards.txt; do run $option ./guards read_past && [ "$status" -eq 0 ] && count_is 0 overrun || return; done; }
check "guard=0, heap=, stats=1 and map= have no guards" unguarded
check "unless they are asked for" reads_after_free heap=1m guard=1 ./guards stale_read
ends_with() { expected=$1 && shift && run "$@" && [ "$status" -eq "$expected" ] && count_is 1 mymalloc:; }
check "exitcode= after a bad read" ends_with 9 exitcode=9 ./guards stale_read
check "abort=1 at a bad read" ends_with 134 abort=1 ./guards stale_read

finds_last() { run "$@" && says "overrun: a read"; }
check "each of 50,000 requests is guarded" finds_last ./guards last_of_50000
check "later ones are sampled" quiet ./guards last_of_60000
check "guard=all guards those too" finds_last guard=all ./guards last_of_60000
check "and so does thorough=1" finds_last thorough=1 ./guards last_of_60000
check "which leaves no padding" one_report read_padding read_padding "overrun: a read at offset 5" thorough=1
check "unless guard= is given" quiet thorough=1 guard=1 ./guards read_padding
counts_unguarded() {
    eighth=$(($(cat /proc/sys/vm/max_map_count) / 8)) && left=$((30000 - 3 * eighth))
    run guard=all exitcode=9 ./guards many_live && goes_on &&
        if [ "$left" -gt 0 ]; then says "mymalloc-run: $left blocks could not be guarded"; else is_quiet; fi
}
check "the default doesn't" quiet ./guards many_live
thins_out() { quiet ./guards print_sample && { seq 16 && awk 'BEGIN { for (n = 32; n < 100000; n *= 2) print n }'; } | diff - out; }
check "then a stack's first 16, and its powers of two" thins_out

far_off() {
    run ./guards freed_far_off && count_is 2 "$(at missed_by_far): note: allocated here" &&
        says "a pointer 4990 bytes past the end of a block of 10 bytes" && says "a pointer 2000 bytes before a block of 10 bytes"
}
check "free of a pointer far from its block" far_off
among_many() { run ./guards overruns_among_many && goes_on && says "6000 in all"; }
reused() { run ./guards slots_used_again && goes_on && says "$(at stale_read): mymalloc: read after free"; }
with_markers() { { [ "$1" = real ] || export MARKERS="$1"; } && shift && "$@"; }
for markers in real refused ignored; do
    check "every overrun is seen, among many blocks and in slots that are used again; markers $markers" with_markers $markers among_many
    check "a slot that is used again is cleared and closed; markers $markers" with_markers $markers reused
    check "a new stack is guarded among many live blocks; markers $markers" with_markers $markers reads_after_free ./guards new_stack_among_many_live
done
check "without markers, guard=all says how many blocks it could not guard" with_markers refused counts_unguarded
all_live() {
    run ./guards last_of_50000_live && [ "$status" -eq 0 ] && count_is 2 mymalloc: &&
        says "$(at past_last_live): mymalloc: overrun" && says "$(at long_freed): mymalloc: read after free"
}
if ./guards has_markers >/dev/null; then check "with markers, 50,000 live blocks are guarded" all_live; fi
keeps_contents() { run guard=0 "$1" ./guards "$2" && goes_on && says underrun; }
for option in debug=0 debug=1; do
    for scene in underrun_grows_in_heap underrun_leaves_heap; do check "realloc keeps the contents: $scene, with $option" keeps_contents $option $scene; done
done
for option in guard=1 guard=0 thorough=1; do check "realloc to the same size stays put, with $option" quiet $option ./guards same_size; done
check "realloc aligns a block for its new size, with guard=exact" quiet guard=exact ./guards grown_from_an_odd_size
outgrown() { run ./guards large_block_moved && says "read after free" && says "$(at outgrew): note: freed here"; }
check "a read after realloc has moved a large block's pages" outgrown
in_child() { run "$1" ./guards overrun_in_child && count_is 1 mymalloc: && says "$(at inherited_block): mymalloc: overrun"; }
for option in guard=0 guard=all; do check "a child checks the blocks that it wrote to, and no others, with $option" in_child $option; done

new_bytes_are() { expected=$1 && shift && quiet "$@" print_new_bytes && [ "$(cat out)" = "$expected" ]; }
check "a new guarded block holds junk" new_bytes_are "a5 a5" ./guards
check "but not with debug=0" new_bytes_are "0 0" debug=0 ./guards
without_lines() { strip -g guards -o guards_without_lines && new_bytes_are "0 0" ./guards_without_lines; }
check "nor without -g" without_lines

huge_block() {
    run "$@" ./guards huge_misused && [ "$status" -eq 0 ] && count_is 3 mymalloc: && count_is 3 "$(at huge): note: allocated here" &&
        says "5000 bytes inside a block of 3000000001 bytes" && says "overrun" && says "$(at huge_freed): note: freed here"
}
across_threads() {
    run "$@" ./guards freed_by_two_threads && errors_are <<END
$(at freed_by_main): mymalloc: double free of ADDRESS
$(at thread_allocated): note: allocated here
$(at freed_by_thread): note: freed here
END
}
for option in guard=1 guard=0; do
    check "a huge block has the same checks, with $option" huge_block $option
    check "a double free across threads, with $option" across_threads $option
done

# An example's opening comment holds its report, indented.
example_reports() {
    (cd "$root/examples/run" && gcc -g -w -fdebug-prefix-map="$root/examples/run=." "$1" -lstdc++ -o "$work/example") &&
        run ./example && sed -i "s|^[^ ]*/||; /^Segmentation/d" err && sed -n 's/^ \*     //p' "$root/examples/run/$1" | all_errors_are
}
for example in read_after_free.c read_past_end.c size_of_pointer.c crash.c mismatch.cpp; do
    check "examples/run/$example" example_reports $example
done
