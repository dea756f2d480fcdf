# The map, as text and as SVG, of the heaps in tests/programs/maps.c.
[ -e "$work/library.o" ] || build library.o -c mymalloc.c # covered.sh brings its own
build maps tests/programs/maps.c "$work/library.o"

# draws SCENE FILE [OPTIONS]
draws() { MYMALLOC_OPTIONS="leaks=0,map='$2',$3" capture "$work/maps" "$1" && [ "$status" -eq 0 ]; }
shows() { grep -Fq -- "$2" "$work/$1"; }

drawn_once() {
    draws full - && count_is 1 "A heap of 4096 bytes, 1 byte a cell" &&
        says "A request for 1 byte failed at asks.c:9" && says "         0  #####AAAAAAA" &&
        says "3998 bytes in 32 blocks from a.c:1" && count_is 0 "^"
}
check "the map is drawn once, at the first failure" drawn_once

# explains SCENE CAUSE [OPTIONS]
explains() {
    for file in map.txt map.svg; do draws "$1" "$work/$file" "$3" && shows $file "$2" || return 1; done
}
check "the cause: full" explains full "is too full"
check "the cause: a byte too few" explains nearly_full "is too full"
check "the cause: fragmented" explains fragmented "is fragmented"
check "the cause: alignment" explains misaligned "not at the alignment"
check "the cause: an enormous request" explains enormous "larger than the whole heap"
check "the cause: fail_at" explains one_block "by fail_at" fail_at=1

# The bars and the legend have the report's numbers, and the legend adds up to the heap.
agrees() { # SCENE HEAP
    draws "$1" - "heap=$2" && awk -v heap="$2" '
        /insufficient memory/ && !reports++ { size = $6; free = $8; largest = $12 }
        sub(/^ *request \|[=> ]*/, "") { same += $1 == size }
        sub(/^largest hole \|[=> ]*/, "") { same += $1 == largest }
        sub(/^ *all free \|[=> ]*/, "") { same += $1 == free }
        /^         [A-J*#~.]  / { sum += $2; if ($1 == ".") same += (NF > 4 ? $6 : $2) == free }
        END { exit !(same == 4 && sum == heap) }' "$work/err"
}
for name in full nearly_full fragmented misaligned enormous; do
    check "the totals agree with the report: $name" agrees $name 4096
done
check "the totals agree with the report: 64 MiB" agrees busy 67108864

# 382 and 381 bytes of 2173 are 7.03 and 7.01 of 40 letters, and 87.9 and 87.7 of 500 pixels.
text_to_scale() {
    draws fragmented - && says "     request |========   " && says "largest hole |=======   " &&
        says "    all free |========================================  2173 bytes in 16 holes"
}
check "the text bars are to scale, and a byte too few shows" text_to_scale

svg_to_scale() {
    draws fragmented "$work/map.svg" &&
        [ "$(sed -n 's/.* width="\([0-9]*\)" height="18".*/\1/p' "$work/map.svg" | xargs)" = "88 87 500" ]
}
check "the SVG bars are to scale, and a byte too few shows" svg_to_scale

marks_largest() {
    draws fragmented - && sed -n '/^      2560  AA###\.\.\./{n;p;}' "$work/err" | grep -q '^ \{14\}^ largest hole' &&
        draws fragmented "$work/map.svg" &&
        shows map.svg 'd="M5 40h59M0 41h64M0 42h2M5 42h59M0 43h64M0 44h64M0 45h64M0 46h2"'
}
check "the largest hole is marked, whole" marks_largest

# The walk gives: hole 29, hole 61, live 29, and a hole to the end.
unmerged_holes() { # HEAP
    draws unmerged - "heap=$1" && says "in 3 holes" && says "#  14 bytes of headers" &&
        says ".  $(($1 - 14 - 29)) bytes free, or $(($1 - 14 - 29 + 6)) if" &&
        says " 0  #####.............................###..........................." &&
        says "64  ..................................###AAAAAAAAAAAAAAAAAAAAAAAAAAA" && says "128  AA###....."
}
for heap in 4096 1000000; do check "holes that are not yet merged each have a header, in $heap bytes" unmerged_holes $heap; done
unmerged_svg() {
    draws unmerged "$work/map.svg" && shows map.svg "in 3 holes" && shows map.svg ">14 bytes of headers" &&
        shows map.svg 'stroke="#111111" d="M0 0h5M34 0h3M34 1h3M2 2h3"'
}
check "and in the SVG" unmerged_svg
says_merge() { draws fragmented - && says "381 bytes, once 2 holes merge"; }
check "a largest hole that is still two says so" says_merge

at_exit() {
    draws one_block - heap=64m && says "all free from offset" && says "^" && says "in 1 hole" &&
        count_is 0 request
}
check "with no failure, the map is drawn at exit" at_exit

names_stay_text() {
    draws odd_names "$work/map.SVG" && grep -q '^</svg>' "$work/map.SVG" &&
        shows map.SVG "$(printf 'a&lt;b&amp;%%n&#xFFFD;&#xFFFD;\303\251.c:3')" &&
        shows map.SVG 'at &lt;/text&gt;&#xFFFD;.c:5' && draws odd_names "$work/map.txt" &&
        shows map.txt 'at </text>?.c:5' && [ "$(tr -c x '\n' <"$work/map.txt" | awk 'length == 2999' | wc -l)" -eq 1 ]
}
check "a file name stays text, however long" names_stay_text

is_small() {
    draws busy "$work/$1" heap=64m && shows "$1" "from other lines" && shows "$1" "$3" &&
        [ "$(wc -c <"$work/$1")" -lt "$2" ]
}
check "the text map of 64 MiB is small" is_small large.txt 7000 "=>  "
check "the SVG of 64 MiB is small" is_small large.svg 60000 "<circle"

no_map() { draws one_block /no/such/folder/map && says "can't write the map"; }
check "a map that can't be written is reported" no_map
check "mymalloc_map says why it failed" runs_quietly "$work/maps" bad_paths

wide_stream() { capture "$work/maps" wide_stream && [ "$status" -eq 0 ] && says "4091 bytes free"; }
check "a standard error for wide characters gets the map" wide_stream

pool_map() {
    capture "$work/maps" pool - && [ "$status" -eq 0 ] && says "0  ........aaaaAA......" &&
        says "  50 bytes" && says "58 bytes in 2 holes" && says "A pool of 0 bytes"
}
check "the pool has a map" pool_map
