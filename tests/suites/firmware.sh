# Freestanding builds, and other processors.
smallest="-DMYMALLOC_LEAN=1 -DMYMALLOC_INDEX=0 -DMYMALLOC_ALIGN=4"
strict="-std=c99 -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Werror"

boots() {
    capture examples/firmware/run.sh "$@" && [ "$status" -eq 0 ] && cat "$work/out" >>"$work/err" &&
        says "first boot" && says "after the reset: 4091" && says "not from malloc" && says "double free"
}

# Names that start with two underscores are the compiler's own run-time support.
needs_no_libc() {
    arm-none-eabi-gcc -mcpu=cortex-m0 -mthumb -ffreestanding -nostdinc \
        -isystem "$(arm-none-eabi-gcc -print-file-name=include)" "$@" -c mymalloc.c -o "$work/bare.o" &&
        ! arm-none-eabi-nm -u "$work/bare.o" | grep -Ev ' (mem(cpy|set|move|cmp)|__.*)$'
}

# shellcheck disable=SC2086 # several words
for flags in -Os -O0 -O2 "-Os -DMYMALLOC_QUICK=1" "-Os $smallest"; do
    check "a Cortex-M0 runs the example with $flags" boots $flags
    check "$flags needs only memcpy and its kin" needs_no_libc $strict $flags
    check "$flags compiles where int has 16 bits" avr-gcc -mmcu=atmega2560 $strict $flags -c mymalloc.c -o "$work/avr.o"
done

within_budget() { bench/size.sh | awk '$1 == "smallest" { found = $2 <= 556 && $3 <= 32 } END { exit !found }'; }
check "the smallest build has at most 556 bytes of code and 32 of RAM" within_budget

# shellcheck disable=SC2086 # several words
build smallest.o -Os -ffreestanding $smallest -c mymalloc.c
build smallest -O1 tests/programs/smallest.c "$work/smallest.o"
cases freestanding smallest
