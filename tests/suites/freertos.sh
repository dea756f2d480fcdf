# ports/freertos/heap_mymalloc.c, with a stand-in for the kernel, on a Cortex-M3 and on the host.
# shellcheck disable=SC2086 # several words
. tests/support/addresses.sh
port="-I tests/firmware/kernel ports/freertos/heap_mymalloc.c"
sources="tests/firmware/freertos.c tests/firmware/board.c $port"

with_addresses "the host" addr2line -std=c99 $sources

requires arm-none-eabi-gcc qemu-system-arm
. tests/support/qemu.sh
use_board cortex-m3 mps2-an385
for flags in "" "-DconfigAPPLICATION_ALLOCATED_HEAP=1 -DconfigHEAP_CLEAR_MEMORY_ON_FREE=1" \
    "-DconfigAPPLICATION_ALLOCATED_HEAP=1 -DMYMALLOC_INDEX=0 -DportBYTE_ALIGNMENT=32 -include mymalloc.h"; do
    with_addresses "Cortex-M3 $flags" arm-none-eabi-addr2line $picolibc $strict $flags $sources
done

build library.o $nano -DMYMALLOC_REPLACE=1 -c $port
on_board "as newlib's heap" $nano tests/firmware/freertos_newlib.c

is_refused() { # WORDS FLAG
    capture compile $picolibc "$2" -fsyntax-only $port
    [ "$status" -ne 0 ] && says "$1"
}
check "a lean build is refused" is_refused MYMALLOC_LEAN -DMYMALLOC_LEAN=1
check "so is a second size for the heap" is_refused configTOTAL_HEAP_SIZE -DMYMALLOC_HEAP_SIZE=100
