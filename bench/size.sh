#!/bin/sh
# What each build costs on a Cortex-M4 at -Os, or only the builds that are named.
#
#     pair     bytes of flash for malloc and free, with all that they call
#     RAM      bytes beside a myblock of 4096
#     flash    bytes of malloc, free and realloc together, without the C library's memcpy and its kin
#     A-F      instructions a call in each of memgrind's workloads, and their geometric mean
#
# With no names it goes on to other functions' code, the worst calls, the access checks and the FreeRTOS port.
# Needs arm-none-eabi-gcc, picolibc and qemu-system-arm.
set -e
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

smallest="-DMYMALLOC_LEAN=1 -DMYMALLOC_INDEX=0 -DMYMALLOC_ALIGN=4"
builds="smallest $smallest
best-fit $smallest -DMYMALLOC_BEST_FIT=1
no-index -DMYMALLOC_INDEX=0
lean -DMYMALLOC_LEAN=1
default
replace -DMYMALLOC_REPLACE=1
quick -DMYMALLOC_QUICK=1
debug -DMYMALLOC_DEBUG=1"

compile() {
    arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -Os -ffreestanding -ffunction-sections -fdata-sections \
        --specs=picolibc.specs -Wl,--gc-sections "$@"
}

flash() { measure "$@" | cut -d ' ' -f 1; }

measure() { # BUILD FUNCTION [FLAGS]: prints the flash and the RAM of malloc, free and that function
    # shellcheck disable=SC2086 # several words
    compile "$work/$1.o" $3 -nostartfiles -Wl,-e,mymalloc,-u,myfree,-u,"$2" -o "$work/image"
    arm-none-eabi-size -A "$work/image" | awk '
        $1 == ".text" || $1 == ".rodata" { flash += $2 }
        $1 == ".data" || $1 == ".bss" || $1 == ".tbss" { ram += $2 }
        END { print flash, ram - 4096 }'
}

count_instructions() { # BUILD
    compile "$work/workloads.o" "$work/$1.o" --oslib=semihost --crt0=hosted -o "$work/image" \
        -Wl,--defsym=__flash=0,--defsym=__flash_size=256K,--defsym=__ram=0x20000000,--defsym=__ram_size=64K
    sh tools/qemu.sh mps2-an386 -icount shift=5 -kernel "$work/image" >"$work/counts" ||
        { echo "size.sh: the workloads failed on the build $1" >&2 && exit 1; }
    awk '{ printf " %5.0f", $1; logs += log($1) } END { printf " %5.0f", exp(logs / NR) }' "$work/counts"
}

for name; do
    echo "$builds" | cut -d ' ' -f 1 | grep -Fqx -- "$name" ||
        { echo "size.sh: no build is called $name" >&2 && exit 2; }
done

compile -c bench/firmware.c -o "$work/workloads.o"
printf '%-9s %5s %5s %7s %5s %5s %5s %5s %5s %5s %5s  %s\n' build pair RAM flash A B C D E F mean flags
echo "$builds" | while read -r name flags; do
    case " ${*:-$name} " in *" $name "*) ;; *) continue ;; esac
    # shellcheck disable=SC2086 # several words
    compile $flags -c mymalloc.c -o "$work/$name.o"
    sizes=$(measure "$name" myfree)
    with_realloc=$(flash "$name" myrealloc "-nostdlib -lgcc -Wl,--unresolved-symbols=ignore-all")
    counts=$(count_instructions "$name")
    printf '%-9s %5d %5d %7d%s  %s\n' "$name" "${sizes% *}" "${sizes#* }" "$with_realloc" "$counts" "$flags"
done
[ $# -eq 0 ] || exit 0

printf '\n%-20s %8s %8s\n' "more flash for" smallest default
for function in mymalloc_add_memory mymalloc_stats mymalloc_check mymalloc_error_text; do
    printf '%-20s %8d %8d\n' $function $(($(flash smallest $function) - $(flash smallest myfree))) \
        $(($(flash default $function) - $(flash default myfree)))
done

echo
sh bench/worst_call.sh
echo
sh bench/access.sh
echo
sh bench/freertos.sh
