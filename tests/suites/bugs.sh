# Every cell of the tables in docs/bugs.md: the bugs of tests/programs/bugs.cpp, and bench/homework.
requires g++ valgrind
table=$(pwd)/docs/bugs.md program=$(pwd)/tests/programs/bugs.cpp
checked="-fsanitize=kernel-address -DMYMALLOC_CHECK_ACCESS=1"
build library.o -c mymalloc.c
# shellcheck disable=SC2086 # several words
{
    build checked.o $checked -c mymalloc.c
    CC="g++ -w"
    build header -include mymalloc.h "$program" "$work/library.o"
    build checked $checked -include mymalloc.h "$program" "$work/checked.o"
    build plain "$program"
    build asan -fsanitize=address "$program"
    CC=gcc
}
. tests/support/runner.sh
check "the runner builds" runner_builds gcc

# The columns, in order.
way_1() { ./header "$1"; }
way_2() { MYMALLOC_OPTIONS=debug=1 ./header "$1"; }
way_3() { ./checked "$1" 2>&1 | tee addresses && grep -o '0x[0-9a-f]*' addresses | addr2line -e checked; }
way_4() { "$runner" ./plain "$1"; }
way_5() { "$runner" thorough=1 ./plain "$1"; }
way_6() { setarch -R ./asan "$1"; }
way_7() { valgrind -q --leak-check=full ./plain "$1"; }

# verdict COLUMN LINE: "yes" needs a report that names the line. "Later" needs a report of a stray
# write that names the line of the block written to. "No" needs a program that ran to its end, and no
# other word. Anything else is in no cell of the table.
verdict() {
    "way_$1" "$2" </dev/null >said 2>&1
    block=$(sed -n "$2s/.*IF_CHOSEN(\([a-z]*\)\[.*/\1/p" "$program")
    allocated=$(grep -n "volatile $block = (char \*)[cm]alloc" "$program" | cut -d: -f1)
    if grep -qE ' mymalloc: |^mymalloc: |^==[0-9]+==' said && grep -qE "bugs\.cpp:$2([^0-9]|\$)" said; then
        echo yes
    elif grep -qE 'mymalloc: (overrun|underrun|write after free)' said && grep -q "bugs\.cpp:$allocated: note: .*allocated here" said; then
        echo later
    elif [ "$(grep . said)" = "the end" ]; then
        echo no
    else
        cat said >&2
        echo unclear
    fi
}

has_row() { # BUG CELLS
    line=$(grep -nF "// $1" "$program" | cut -d: -f1) && [ -n "$line" ] &&
        found=$(for column in 1 2 3 4 5 6 7; do verdict $column "$line"; done | xargs) &&
        echo "$found" && [ "$found" = "$2" ]
}

is_all_quiet() { for column in 1 2 3 4 5 6 7; do [ "$(verdict $column 1)" = no ] || return; done; }
check "with no bug, nothing is reported" is_all_quiet
awk -F ' *\\| *' '$3 ~ /^(yes|later|no)$/ { print $2 "|" $3, $4, $5, $6, $7, $8, $9 }' "$table" >rows
check "each bug has a row" test "$(wc -l <rows)" -eq "$(grep -c 'IF_CHOSEN.*//' "$program")"
while IFS='|' read -r bug cells; do check "$bug: $cells" has_row "$bug" "$cells"; done <rows

homework_is_scored() { "$root/bench/homework/score.sh" "$runner" >scores; }
check "no tool reports on the corrected homework" homework_is_scored
has_counts() { # SCORE-ROW TABLE-ROW
    cat scores && counts=$(sed -n "s/^$1, of 20 //p" scores | xargs | sed 's/ / | /g') && grep -Fx "| $2 | $counts |" "$table"
}
check "how many homework bugs each tool reports" has_counts reported "bugs reported"
check "and for how many it names the line" has_counts "with the line" "with the line that does the harm"
