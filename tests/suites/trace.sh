# trace=1, on the calls in tests/programs/traced.c.
[ -e "$work/library.o" ] || build library.o -c mymalloc.c # covered.sh brings its own
build traced tests/programs/traced.c "$work/library.o"

# traces SCENE [OPTIONS]: leaves the trace's lines, and no report's, in $work/err.
traces() {
    MYMALLOC_OPTIONS="trace=1,leaks=0,$2" "$work/traced" "$1" 2>"$work/all" && grep '|$' "$work/all" >"$work/err"
}

split_and_merge() {
    traces split_and_merge && errors_are <<END
t.c:1: mymalloc: malloc(29) = block at 0  | live 29 | hole 4059 |
t.c:2: mymalloc: malloc(29) = block at 32  | live 29 | live 29 | hole 4027 |
t.c:3: mymalloc: malloc(29) = block at 64  | live 29 | live 29 | live 29 | hole 3995 |
t.c:4: mymalloc: malloc(29) = block at 96  | live 29 | live 29 | live 29 | live 29 | hole 3963 |
t.c:5: mymalloc: free(block at 0)  | hole 29 | live 29 | live 29 | live 29 | hole 3963 |
t.c:6: mymalloc: free(block at 64)  | hole 29 | live 29 | hole 29 | live 29 | hole 3963 |
t.c:7: mymalloc: free(block at 32)  | hole 29 | hole 61 | live 29 | hole 3963 |
t.c:8: mymalloc: malloc(70) = block at 0  | live 77 | hole 13 | live 29 | hole 3963 |
t.c:9: mymalloc: free(block at 96)  | live 77 | hole 13 | hole 3995 |
t.c:10: mymalloc: free(block at 0)  | hole 4091 |
END
}
check "the trace shows the split and the lazy merge" split_and_merge

other_calls() {
    traces other_calls && count_is 9 "" && says "t.c:1: mymalloc: malloc(12) = block at 0  |" &&
        says "strdup(): mymalloc: malloc(13) = block at 16  |" &&
        says "t.c:2: mymalloc: realloc(block at 0, 29) = block at 32  | hole 13 | live 13 | live 29 | hole 4027 |" &&
        says "t.c:3: mymalloc: malloc(5000) = NULL  |" && says "t.c:4: mymalloc: free(0x" &&
        says "t.c:5: mymalloc: free(NULL)  |" && says "t.c:8: mymalloc: realloc(block at 32, 0) = NULL  | hole 29 | hole 4059 |"
}
check "realloc, failures and bad pointers are traced" other_calls

many_blocks() {
    traces many_blocks heap=1m && count_is 20005 "" && [ "$(awk 'length > 250' "$work/err" | wc -l)" -eq 0 ] &&
        says "free(block at 0)  | hole 29 | live 13 | live 13 | live 13 | ... |" &&
        says "free(block at 19232)  | ... | live 13 | live 13 | live 13 | hole 29 | hole 13 | live 13 | live 13 | live 13 | ... |" &&
        says "| live 29 | hole 13 | live 13 | live 13 | live 13 | ... | live 13 | live 13 | live 13 | live 109 | hole 664459 |" &&
        says "= NULL  | ... |"
}
check "a large heap shows only the blocks around each change" many_blocks

other_heaps() {
    traces other_heaps && says "t.c:1: mymalloc: malloc(13) = block at 0 of an owned heap  | live 13 | hole" &&
        says "t.c:3: mymalloc: malloc(5005) = block at 0 of added memory  | live 5005 | hole" && count_is 6 ""
}
check "owned heaps and added memory are traced" other_heaps

to_log() {
    MYMALLOC_OPTIONS="trace=1,log='$work/log'" runs_quietly "$work/traced" split_and_merge && [ "$(wc -l <"$work/log")" -eq 10 ]
}
check "the trace goes to the log" to_log
check "there is no trace unless it is asked for" runs_quietly "$work/traced" split_and_merge

for flags in -DMYMALLOC_INDEX=0 "-DMYMALLOC_LEAN=1 -DMYMALLOC_INDEX=0"; do
    # shellcheck disable=SC2086 # several words
    build traced $flags tests/programs/traced.c mymalloc.c
    check "the trace is the same with $flags" split_and_merge
done
