#!/bin/sh
# The slowest single call of each kind on a Cortex-M3 at -Os, and the most bytes of stack that it took.
# Arguments are flags for the library. realloc copies up to 1,000 bytes. The timer stops at 5,242,879
# instructions, and the stack is watched to 1,024 bytes.
#
# Needs arm-none-eabi-gcc, picolibc and qemu-system-arm.
set -e
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

row() { printf '%-22s %8s %8s %8s %8s %8s %8s\n' "$@"; }

row "the worst call" malloc free failed stats realloc bad-free
for kib in 64 512; do
    arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb -Os --specs=picolibc.specs --oslib=semihost --crt0=hosted \
        -Wl,--defsym=__flash=0,--defsym=__flash_size=1M,--defsym=__ram=0x20000000,--defsym=__ram_size=4M \
        -DMYMALLOC_HEAP_SIZE=$((kib * 1024)) "$@" bench/worst_call.c mymalloc.c -o "$work/image"
    sh tools/qemu.sh mps2-an385 -icount shift=7,sleep=off -kernel "$work/image" >"$work/rows" ||
        { echo "worst_call.sh: the run with $kib KiB failed" >&2 && exit 1; }
    while read -r name figures; do
        # shellcheck disable=SC2086 # several words
        row "$name, $kib KiB" $figures
    done <"$work/rows"
done
