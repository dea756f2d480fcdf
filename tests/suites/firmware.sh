# Freestanding builds, and other processors.
# shellcheck disable=SC2086 # several words
smallest="-DMYMALLOC_LEAN=1 -DMYMALLOC_INDEX=0 -DMYMALLOC_ALIGN=4"

build smallest.o -Os -ffreestanding $smallest -c mymalloc.c
build smallest -O1 tests/programs/smallest.c "$work/smallest.o"
cases freestanding smallest

requires arm-none-eabi-gcc qemu-system-arm
. tests/support/qemu.sh

# ---- A Cortex-M0 and an AVR, with no C library's headers ----

use_board cortex-m0 microbit
bare="-ffreestanding -nostdinc -isystem $($CC -print-file-name=include)"

# Names that start with two underscores are the compiler's own run-time support.
needs_no_libc() { has_only ' (mem(cpy|set|move|cmp)|__.*)$' arm-none-eabi-nm -u "$work/library.o"; }

for flags in -Os -O0 -O2 "-Os -DMYMALLOC_QUICK=1" "-Os $smallest"; do
    build library.o $bare $strict $flags -ffunction-sections -include examples/firmware/board.h -c mymalloc.c
    check "$flags needs only memcpy and its kin" needs_no_libc
    on_board "Cortex-M0, $flags" $picolibc -Wl,--defsym=__ram_size=16K $flags tests/firmware/cortex_m0.c
    have avr-gcc && check "$flags compiles where int has 16 bits" avr-gcc -mmcu=atmega2560 $strict $flags -c mymalloc.c -o "$work/avr.o"
done

check "an assembly file can be given the header" $CC -include mymalloc.h -c tests/firmware/startup.S -o "$work/startup.o"

example_runs() {
    capture examples/firmware/run.sh "$@" && [ "$status" -eq 0 ] && cat "$work/out" >>"$work/err" &&
        says "sensor 7" && says "double free" && says "never fewer than"
}
check "the example runs" example_runs
check "and with every access checked" example_runs -fsanitize=kernel-address -DMYMALLOC_CHECK_ACCESS=1

# ---- Added memory and the debugging aids, on a Cortex-M3 ----

use_board cortex-m3 mps2-an385

bank_code='mymalloc_add_memory|init_size_in|init_footprint|banks_append'
has_no_bank_code() { links myrealloc && links_no "$bank_code"; }

for flags in "" "$smallest"; do
    build library.o $picolibc $flags -g -ffunction-sections -fdata-sections -c mymalloc.c
    on_board "added memory${flags:+, smallest}" $picolibc $flags tests/firmware/banks.c
    check "that links the code for banks" links "$bank_code"
    build image $picolibc -nostartfiles -Wl,-e,mymalloc,-u,myfree,-u,myrealloc,-u,mymalloc_stats "$work/library.o"
    check "a program that adds no memory doesn't" has_no_bank_code
done

build library.o $picolibc -c mymalloc.c
on_board "stacks and constructors" $picolibc tests/firmware/stacks.c

build library.o $picolibc $strict -DMYMALLOC_DEBUG=1 -c mymalloc.c
on_board MYMALLOC_DEBUG $picolibc tests/firmware/debug.c

# ---- Budgets. The suite of that name has those for code and for the slowest call. ----

bench/size.sh smallest default >"$work/sizes"
ram_is_at_most() { # BUILD BYTES
    awk -v name="$1" -v most="$2" '$1 == name { print; found = $3 > 0 && $3 <= most } END { exit !found }' "$work/sizes"
}
check "the smallest build has at most 48 bytes of RAM" ram_is_at_most smallest 48
check "the default build has at most 864 bytes of RAM" ram_is_at_most default 864

access_is_within_budget() {
    bench/access.sh | awk '{ print } $1 == "program" { found = $3 > 0 && $5 > 0 && $7 > 0 && $3 <= 4096 && $5 <= 256 && $7 <= 3 } END { exit !found }'
}
check "checking accesses costs at most 4 KiB of flash, 256 bytes of RAM, and 3 times the instructions" access_is_within_budget
