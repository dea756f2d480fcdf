# tools/mymalloc.gdb, on a core file of the host's and on a halted Cortex-M3.
# shellcheck disable=SC2086 # several words
requires gdb
source=tests/firmware/halted.c
program="-g -DMYMALLOC_HEAP_SIZE=72000 $source mymalloc.c"

debug() { # GDB ARGUMENTS...
    debugger=$1
    shift
    timeout 60 $debugger -nx -batch -iex 'set debuginfod enabled off' -x tools/mymalloc.gdb "$@" >"$work/err" 2>&1
    cat "$work/err"
}
list='printf "%s", expected'

# The live blocks are those that mymalloc_walk gave, and the free ones are listed too.
lists_every_block() {
    sed -n 's/^expect //p' "$work/err" >"$work/expected" && [ "$(wc -l <"$work/expected")" -eq 5 ] &&
        awk '$1 ~ /^0x/ && $2 == "live" { print $1, $2, $3 }' "$work/err" | diff "$work/expected" - &&
        grep -Eq '^0x[0-9a-f]* +free +20[0-9]$' "$work/err" && says "live blocks: 5, their bytes: "
}

names() { # SIZE COMMENT: the block of that size is given the line that has that comment
    grep -E "live +$1  .*halted\.c:$(grep -n "/\* $2" $source | cut -d : -f 1)>?\$" "$work/err"
}
names_each_caller() { names 10 "by its line" && names 13 "by its caller" && names 70000 kept && names 3000 "in added"; }

# ---- The host ----

from_core() { # STOPS FLAGS...
    stops=$1
    shift
    compile "$@" $program -o "$work/halted" &&
        debug gdb -ex 'break halt' -ex "ignore 1 $((stops - 1))" -ex run -ex "gcore $work/core" "$work/halted" &&
        debug gdb -ex "$list" -ex mymalloc-blocks "$work/halted" "$work/core"
}
is_listed() { from_core 1 "$@" && lists_every_block; }
is_listed_with_callers() { is_listed "$@" && names_each_caller; }

for flags in -O0 "-O2 -DMYMALLOC_QUICK=1" "-O1 -DMYMALLOC_INDEX=0"; do
    check "a core file's blocks and callers, $flags" is_listed_with_callers $flags
done
have clang && CC=clang check "a core file's blocks and callers, with clang" is_listed_with_callers -O1 -gdwarf-4
check "a lean build's blocks" is_listed -DMYMALLOC_LEAN=1

goes_past_damage() { from_core 2 && says "(damaged header)" && names 13 "by its caller"; }
check "the list goes on past a damaged header" goes_past_damage
stops_at_damage() { from_core 2 -DMYMALLOC_INDEX=0 && says "beyond it are lost" && names 3000 "in added"; }
check "with no index it stops there, and goes on to the next bank" stops_at_damage

before_any_call() { debug gdb -ex mymalloc-blocks "$work/halted" && says "live blocks: 0,"; }
check "a heap that has not been used is empty" before_any_call

# ---- A board. gdb starts QEMU itself, and talks to it through a pipe. ----

requires arm-none-eabi-gcc qemu-system-arm gdb-multiarch
. tests/support/qemu.sh
use_board cortex-m3 mps2-an385
on_halted_board() {
    qemu="qemu-system-arm -M mps2-an385 -nic none -display none -serial none -monitor none -S -gdb stdio"
    compile $picolibc -Wl,--defsym=__ram_size=128K $program -o "$work/image" &&
        debug gdb-multiarch -ex "target remote | $qemu -kernel $work/image" -ex 'break halt' -ex continue \
            -ex "$list" -ex mymalloc-blocks -ex kill "$work/image" &&
        lists_every_block && names_each_caller
}
check "a halted board's blocks and callers" on_halted_board
