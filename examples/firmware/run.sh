#!/bin/sh
# Builds the firmware, with any extra flags given, and runs it on an emulated micro:bit.
# On Debian it needs gcc-arm-none-eabi, picolibc-arm-none-eabi and qemu-system-arm.
set -e
cd "$(dirname "$0")"
image=$(mktemp)
trap 'rm -f "$image"' EXIT
arm-none-eabi-gcc -mcpu=cortex-m0 -mthumb -Os -Wall -Wextra -Werror \
    -ffunction-sections -fdata-sections -DMYMALLOC_REPLACE=1 -include board.h "$@" main.c ../../mymalloc.c \
    --specs=picolibc.specs --oslib=semihost --crt0=hosted \
    -Wl,--defsym=__flash=0,--defsym=__flash_size=256K \
    -Wl,--defsym=__ram=0x20000000,--defsym=__ram_size=16K -o "$image"
timeout 30 qemu-system-arm -M microbit -nic none -nographic -semihosting-config enable=on -kernel "$image" </dev/null
