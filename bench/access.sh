#!/bin/sh
# What MYMALLOC_CHECK_ACCESS costs on a Cortex-M3 at -Os, in a program that parses and prints a tree.
#
# The rows are the program without the check; with the library built for it; and with the program's own
# code built for it too, so that each read and write gains a call. Flash and RAM are the whole image's.
#
# Another job's source files and flags may be given in place of bench/access.c.
# Needs arm-none-eabi-gcc, picolibc and qemu-system-arm.
set -e
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
[ $# -gt 0 ] || set -- bench/access.c

compile() {
    arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb -Os -ffunction-sections -fdata-sections \
        --specs=picolibc.specs -DMYMALLOC_HEAP_SIZE=16384 -include mymalloc.h "$@"
}

# Under QEMU an instruction takes 32 ns, and a tick of SysTick 40.
measure() { # NAME ARGUMENTS...
    name=$1
    shift
    compile "$@" --oslib=semihost --crt0=hosted -Wl,--gc-sections -o "$work/image" \
        -Wl,--defsym=__flash=0,--defsym=__flash_size=256K,--defsym=__ram=0x20000000,--defsym=__ram_size=64K
    ticks=$(sh tools/qemu.sh mps2-an385 -icount shift=5 -kernel "$work/image") ||
        { echo "access.sh: the job failed: $ticks" >&2 && exit 1; }
    arm-none-eabi-size "$work/image" |
        awk -v name="$name" -v ticks="$ticks" 'NR == 2 { print name, $1 + $2, $2 + $3, ticks * 40 / 32 }'
}

flag=-DMYMALLOC_CHECK_ACCESS=1
compile $flag -fsanitize=kernel-address -c mymalloc.c -o "$work/checking.o"
{
    measure off "$@" mymalloc.c
    measure library "$@" $flag "$work/checking.o" -Wl,-u,__asan_load1_noabort,-u,__asan_store1_noabort \
        -Wl,-u,__asan_load4_noabort,-u,__asan_store4_noabort
    measure program "$@" $flag "$work/checking.o" -fsanitize=kernel-address
} >"$work/figures"
awk 'NR == 1 { split($0, off); printf "%-12s %6s %6s %6s %6s %12s %6s\n", "access check", "flash", "more", "RAM", "more", "instructions", "times" }
    { printf "%-12s %6d %6d %6d %6d %12d %6.2f\n", $1, $2, $2 - off[2], $3, $3 - off[3], $4, $4 / off[4] }' "$work/figures"
