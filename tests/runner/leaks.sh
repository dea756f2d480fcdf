# What is lost, and what is not.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016 # part of suites/runner.sh; some $ are for other shells

for level in -O2 -O0; do
    build right $level -pthread "$sources/right.c" -lreadline -ldl
    build leaks $level -pthread "$sources/leaks.c"
    for scene in $(scenes_of ./right); do check "no report for $scene, $level" quiet exitcode=9 ./right "$scene"; done
    for scene in $(scenes_of ./leaks); do check "the bytes lost by $scene, $level" loses_as_it_says "$scene"; done
done
for scene in $(scenes_of ./right); do check "no report for $scene, with debug=1 stack=8" quiet debug=1 stack=8 ./right "$scene"; done
for guard in 0 exact before; do
    [ $guard = exact ] || for scene in $(scenes_of ./right); do check "no report for $scene, guard=$guard" quiet guard=$guard ./right "$scene"; done
    for scene in $(scenes_of ./leaks); do check "the bytes lost by $scene, guard=$guard" loses_as_it_says "$scene" guard=$guard; done
done
check "no report for odd_sized_table, guard=exact" quiet guard=exact ./right odd_sized_table

# Without stacks and registers, old pointers hide nothing from it. No scene keeps a block there.
gcc -g -fsanitize=leak -pthread "$sources/leaks.c" -o leaks-lsan
agrees_with_lsan() {
    LSAN_OPTIONS=use_stacks=0:use_registers=0 capture ./leaks-lsan "$1" &&
        theirs=$(awk '/^SUMMARY/ { print $3 }' err) && run ./leaks "$1" && [ "$(lost_bytes err)" -eq "$theirs" ]
}
# It can't follow thrd_create.
for scene in $(scenes_of ./leaks | grep -v c11); do check "LeakSanitizer agrees on $scene" agrees_with_lsan "$scene"; done

largest_first() {
    run ./leaks several_sizes && errors_are <<END
$(at largest): mymalloc: leak of 500 bytes in 1 block
$(at resized): mymalloc: leak of 70 bytes in 1 block
$(at thirty): mymalloc: leak of 30 bytes in 3 blocks
END
}
check "the largest leak comes first" largest_first

every_block() { run leaks=all ./leaks through_wrapper && says "$(at wrapper): mymalloc: leak of 110 bytes in 2 blocks"; }
check "leaks=all reports every live block" every_block
check "leaks=0 reports none" quiet leaks=0 exitcode=9 ./leaks ring

sums_up() {
    run stats=1 "$@" ./leaks several_sizes && says "a heap of 1073741824 bytes" && [ "$(statistic lost_bytes)" -eq 600 ] &&
        [ "$(statistic reachable)" -eq $(($(statistic live_bytes) - 600)) ] && [ "$(statistic reachable)" -gt 0 ]
}
check "stats=1 sums up what is reachable" sums_up
check "with leaks=0 too" sums_up leaks=0

# Far more call sites than a heap can tell apart by itself.
awk 'BEGIN {
    print "#include <stdlib.h>\nvoid *volatile block; int main(void) {"
    for (line = 3; line < 17000; line++) print "block = malloc(" line % 100 + 1 ");"
    print "block = 0; }"
}' >many.c
build many many.c
many_sites() {
    run map=many.svg ./many >/dev/null && grep -q 'many\.c:' many.svg &&
        awk -F '[: ]+' '$1 == "many.c" && $6 == $2 % 100 + 1 { right++ } END { exit right != 16997 || NR != right }' err
}
check "each of 16,997 call sites has its line" many_sites
