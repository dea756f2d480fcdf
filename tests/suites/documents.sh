# What the documents are made from, and the claims that need the traces.
cp -R Makefile mymalloc.h docs tools "$work"
paper_builds() { runs_quietly make -s -C "$work" readme.pdf && [ "$(wc -c <"$work/readme.pdf")" -gt 10000 ]; }
check "the paper builds without a warning" paper_builds

build library.o -O2 -c mymalloc.c
picture_is_current() {
    $CC -include mymalloc.h examples/fragmentation.c "$work/library.o" -o "$work/example" &&
        MYMALLOC_OPTIONS=map=$work/heap.svg "$work/example" && cmp docs/heap.svg "$work/heap.svg"
}
check "docs/heap.svg is what the example draws" picture_is_current

build maps tests/programs/maps.c "$work/library.o"
well_formed() { MYMALLOC_OPTIONS=map=$work/map.svg "$work/maps" odd_names && xmllint --noout "$work/map.svg"; }
check "the SVG is well formed, whatever the file names" well_formed

replay() { MYMALLOC_OPTIONS=leaks=0,stats=1,heap=$2 capture "$work/yardstick" replay "$1"; }
needs_that_much() { # TRACE STATUS-WHEN-SMALLER
    replay "$1" 64m && needed=$(awk '$1 == "heap_needed" { print $2 }' "$work/err") &&
        replay "$1" "$needed" && [ "$status" -eq 0 ] &&
        { [ -z "$2" ] || { replay "$1" $((needed * 97 / 100)) && [ "$status" -eq "$2" ]; }; }
}
for flags in "-DMYMALLOC_ALIGN=16 1" "-DMYMALLOC_ALIGN=4 1" "-DMYMALLOC_QUICK=1 "; do
    build yardstick -O2 "${flags% *}" -include mymalloc.h bench/yardstick.c mymalloc.c
    for trace in bench/traces/*.trace; do
        check "heap_needed for $trace, ${flags% *}" needs_that_much "$trace" "${flags#* }"
    done
done

# What umm_malloc needs for each trace is in docs/figures.md.
build owned -O2 -DMYMALLOC_ALIGN=4 -DMYMALLOC_INDEX=0 -DMYMALLOC_LEAN=1 -DMYMALLOC_BEST_FIT=1 bench/owned.c mymalloc.c
needs_under() { [ "$("$work/owned" replay "bench/traces/$1.trace")" -lt "$2" ]; }
for limit in "cjson-small 2040" "cjson 50501" "lua 147952" "sqlite 36352"; do
    # shellcheck disable=SC2086 # two words
    check "best fit in an owned heap: $limit" needs_under $limit
done
