# What is printed, and the run-time options, on the scenes of tests/programs/scenes.c.
[ -e "$work/scenes" ] || # covered.sh brings its own
    build scenes tests/programs/scenes.c tests/programs/elsewhere.c mymalloc.c jalloc/jalloc.c

scene() { MYMALLOC_OPTIONS=$2 capture "$work/scenes" "$1"; }
printed() { [ "$(cat "$work/out")" = "$1" ]; }
quiet_scene() { scene "$@" && is_quiet; }

check "a clean program prints nothing" quiet_scene clean exitcode=9,abort=1
check "frees in atexit handlers and destructors are not leaks" quiet_scene late_frees
check "leaks=0" quiet_scene leaks leaks=0
check "harmless calls are quiet" quiet_scene harmless

case $(uname) in
Darwin) line_finder="atos -o PROGRAM" ;;
*) line_finder="addr2line -i -e $work/scenes" ;;
esac
leaks() {
    scene leaks exitcode=9 && [ "$status" -eq 9 ] && printf '%s\n' \
        "large.c:2: mymalloc: leak of 100 bytes in 1 block" \
        "small.c:1: mymalloc: leak of 24 bytes in 3 blocks" \
        "strdup(): mymalloc: leak of 5 bytes in 1 block" \
        "strdup(): note: called from ADDRESS" \
        "strdup(): note: if it was built with -g, this gives the line: $line_finder ADDRESS" \
        "$(printf 'a<b&%%n\377\001\303\251.c'):3: mymalloc: leak of 1 byte in 1 block" | errors_are
}
check "leaks are listed by line, largest first" leaks

bad_frees() {
    scene bad_frees exitcode=3 && [ "$status" -eq 3 ] && printed buffered && errors_are <<END
a.c:2: mymalloc: free of a pointer 10 bytes inside a block of 64 bytes
a.c:1: note: allocated here
a.c:3: mymalloc: free of a pointer into the header inside a block of 64 bytes
a.c:1: note: allocated here
a.c:4: mymalloc: free of ADDRESS, which is not from malloc
a.c:5: mymalloc: realloc of a pointer 1 byte inside a block of 64 bytes
a.c:1: note: allocated here
a.c:7: mymalloc: double free of ADDRESS
a.c:1: note: allocated here
a.c:6: note: freed here
END
}
check "five bad calls give five reports, and output is kept" bad_frees

aborts() { scene bad_frees abort=1 && [ "$status" -gt 128 ] && count_is 1 mymalloc: && printed buffered; }
check "abort=1 stops at the first misuse" aborts

repeats() {
    scene repeats && count_is 6 "a.c:2: " && says "(repeated 995 more times, 1000 in all)" &&
        count_is 100 "not from malloc"
}
check "repeats are counted, and no other report is dropped" repeats

shortages() {
    scene fragmented abort=1,exitcode=9 && [ "$status" -eq 0 ] && says "MYMALLOC_OPTIONS=heap=" &&
        says "a.c:2: mymalloc: insufficient memory for 1 byte: 0 free, largest hole 0" &&
        says "a.c:2: note: the heap is too full" &&
        says "a.c:3: mymalloc: insufficient memory for 200 bytes: 2045 free, largest hole 125" &&
        says "a.c:3: note: the heap is fragmented" && says "a.c:4: note: no heap is that large"
}
check "a failed request tells full from fragmented" shortages

overrun() {
    scene overrun_at_exit && errors_are <<END
a.c:1: mymalloc: overrun: a write went past the end of a block of 10 bytes
a.c:1: note: allocated here
a.c:1: note: found by a check of the heap, but the write was made earlier; access checks (MYMALLOC_CHECK_ACCESS) will name its line
a.c:1: mymalloc: leak of 10 bytes in 1 block
END
}
check "exit notices an overrun" overrun

fails_at() { scene three_requests "fail_at=$1" && printed "$2" && count_is "$3" "insufficient memory"; }
check "fail_at=1" fails_at 1 011 1
check "fail_at=2" fails_at 2 101 1
check "fail_at=3" fails_at 3 110 1
check "fail_at=4" fails_at 4 111 0

pedantic() {
    scene harmless pedantic=1,exitcode=4 && [ "$status" -eq 4 ] && errors_are <<END
a.c:1: mymalloc: free(NULL)
a.c:2: mymalloc: malloc(0): a request for 0 bytes
mymalloc: my_free of a pointer 1 byte inside a block of 10 bytes
mymalloc: double free of ADDRESS by jfree
END
}
check "pedantic=1" pedantic

statistics() { scene clean stats=1 && says "peak_bytes    10" && says "heap_needed   15"; }
check "stats=1" statistics

helps() { scene clean help=1,hepa=1 && says "fail_at=N" && count_is 1 '"hepa=1"'; }
check "help=1, and a mistake is named once" helps

has_heap() { scene large "heap=$1" && printed "$2 1"; }
check "heap=100" has_heap 100 95
check "heap=256m" has_heap 256m 268435451
check "heap=2g is refused" has_heap 2g 4091

# shellcheck disable=SC3045 # every common sh has it
cannot_be_had() { ulimit -v 200000 && has_heap 1g 4091 && says "no room for heap=1073741824"; }
case "$(uname) $CFLAGS" in
Darwin* | *sanitize=address*) ;;
*) check "a heap that can't be had is reported" cannot_be_had ;;
esac

theirs() { scene theirs && [ "$status" -eq 0 ] && count_is 2 "not from malloc" &&
    count_is 2 mymalloc_libc_free && count_is 2 mymalloc-run; }
check "the C library's own pointers are reported and left alone" theirs

check "a kept block is no leak at exit" quiet_scene keeps_a_block exitcode=9

never_a_block() {
    scene inside_a_freed_block && errors_are <<END
a.c:3: mymalloc: double free of ADDRESS, which never began a block: it is 20 bytes into a freed one of 64 bytes
a.c:1: note: allocated here
a.c:2: note: freed here
END
}
check "a pointer into a freed block is told from the block's own" never_a_block

padding() { scene growing_sizes leaks=0 && says "padding for alignment takes" && says -DMYMALLOC_ALIGN=; }
check "a request that only padding defeats names MYMALLOC_ALIGN" padding

no_larger_heap() { scene "$1" heap=1g,leaks=0 && says "insufficient memory" && ! says "larger heap"; }
case $CFLAGS in
*sanitize=address*) ;; # AddressSanitizer would poison all of a heap of 1 GiB
*)
    check "no larger heap is suggested for 1 GiB" no_larger_heap gibibyte
    check "nor when the heap is the largest" no_larger_heap most_of_a_gibibyte
    ;;
esac

either() {
    scene between_blocks && errors_are <<END
a.c:3: mymalloc: overrun: a write went past the end of a block of at most 44 bytes
a.c:1: note: allocated here
a.c:2: note: or it was an underrun of the next block, allocated here
a.c:3: note: found at this call, but the write was made earlier; access checks (MYMALLOC_CHECK_ACCESS) will name its line
END
}
check "a write between two blocks names both" either

stale_write() {
    scene stale_write_at_exit debug=1,exitcode=9 && [ "$status" -eq 9 ] && errors_are <<END
a.c:1: mymalloc: write after free: at offset 8 of a freed block of 40 bytes
a.c:1: note: allocated here
a.c:2: note: freed here
a.c:1: note: found by a check of the heap, but the write was made earlier; access checks (MYMALLOC_CHECK_ACCESS) will name its line
END
}
check "exit notices a write after free" stale_write
