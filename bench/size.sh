#!/bin/sh
# Bytes of Cortex-M4 code for mymalloc and myfree, with all that they call, and of RAM beside a
# myblock of 4096 bytes. Needs arm-none-eabi-gcc and picolibc.
set -e
cd "$(dirname "$0")/.."
image=$(mktemp)
trap 'rm -f "$image"' EXIT

row() {
    name=$1
    shift
    arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -Os -ffreestanding -ffunction-sections -fdata-sections \
        "$@" mymalloc.c --specs=picolibc.specs -nostartfiles -Wl,--gc-sections,-e,mymalloc,-u,myfree -o "$image"
    arm-none-eabi-size -A "$image" | awk -v name="$name" -v flags="$*" '
        $1 == ".text" || $1 == ".rodata" { code += $2 }
        $1 == ".data" || $1 == ".bss" { ram += $2 }
        END { printf "%-10s %6d %6d  %s\n", name, code, ram - 4096, flags }'
}

printf '%-10s %6s %6s  %s\n' build code RAM flags
row smallest -DMYMALLOC_LEAN=1 -DMYMALLOC_INDEX=0 -DMYMALLOC_ALIGN=4
row no-index -DMYMALLOC_INDEX=0
row lean -DMYMALLOC_LEAN=1
row default
row quick -DMYMALLOC_QUICK=1
