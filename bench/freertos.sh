#!/bin/sh
# What the FreeRTOS port costs on a Cortex-M3, in a project that is built at each of three levels.
# Arguments are more flags for it.
#
# A 32 KiB heap has 32 slots of 1 to 400 bytes. Instructions are the mean for a call, and stack is the most
# bytes that one took. The kernel is a stand-in, so its two calls that suspend the scheduler cost nothing.
#
# Needs arm-none-eabi-gcc, picolibc and qemu-system-arm.
set -e
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

row() { printf '%-13s %8s %8s %8s %8s %8s %8s\n' "$@"; }

printf '%-13s %17s %35s\n' "" instructions "bytes of stack"
row "FreeRTOS port" malloc free malloc free failed bad-free
for level in -Os -Og -O0; do
    arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb $level --specs=picolibc.specs --oslib=semihost --crt0=hosted \
        -Wl,--defsym=__flash=0,--defsym=__flash_size=1M,--defsym=__ram=0x20000000,--defsym=__ram_size=1M \
        -I tests/firmware/kernel -DconfigTOTAL_HEAP_SIZE=32768 -DWITHOUT_HOOKS "$@" \
        bench/freertos.c ports/freertos/heap_mymalloc.c -o "$work/image"
    figures=$(sh tools/qemu.sh mps2-an385 -icount shift=7,sleep=off -kernel "$work/image") ||
        { echo "freertos.sh: the run at $level failed" >&2 && exit 1; }
    # shellcheck disable=SC2086 # several words
    row $level $figures
done
