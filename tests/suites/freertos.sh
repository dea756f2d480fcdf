# ports/freertos/heap_mymalloc.c, with a stand-in for the kernel, on a Cortex-M3 and on the host.
# shellcheck disable=SC2086 # several words
. tests/support/addresses.sh
port="-I tests/firmware/kernel ports/freertos/heap_mymalloc.c"
sources="tests/firmware/freertos.c tests/firmware/board.c $port"

with_addresses "the host" addr2line -std=c99 $sources

requires arm-none-eabi-gcc qemu-system-arm
. tests/support/qemu.sh
use_board cortex-m3 mps2-an385
for flags in -O0 "-Og -DMYMALLOC_DEBUG=1" "-DMYMALLOC_QUICK=1 -DMYMALLOC_CALL_SITES=24 -DconfigENABLE_HEAP_PROTECTOR=1" \
    "-DconfigAPPLICATION_ALLOCATED_HEAP=1 -DconfigHEAP_CLEAR_MEMORY_ON_FREE=1" \
    "-DconfigAPPLICATION_ALLOCATED_HEAP=1 -DMYMALLOC_INDEX=0 -DportBYTE_ALIGNMENT=32 -DconfigMINIMAL_STACK_SIZE=192 -include mymalloc.h"; do
    with_addresses "Cortex-M3 $flags" arm-none-eabi-addr2line $picolibc $strict -Wundef $flags $sources
done
use_board cortex-m0 mps2-an385
with_addresses "Cortex-M0 -O0" arm-none-eabi-addr2line $picolibc -O0 $sources
use_board cortex-m3 mps2-an385

build library.o $nano -DMYMALLOC_REPLACE=1 -c $port
on_board "as newlib's heap" $nano tests/firmware/freertos_newlib.c

is_refused() { # WORDS FLAG
    capture compile $picolibc "$2" -fsyntax-only $port
    [ "$status" -ne 0 ] && says "$1"
}
check "a lean build is refused" is_refused MYMALLOC_LEAN -DMYMALLOC_LEAN=1
check "so is a second size for the heap" is_refused configTOTAL_HEAP_SIZE -DMYMALLOC_HEAP_SIZE=100

# ---- What the build says ----

builds_and_says() { # WORDS FLAGS...
    words=$1
    shift
    capture compile "$@" -Wno-error -c $port -o "$work/port.o" && [ "$status" -eq 0 ] && says "$words"
}
check "too small a stack for the idle task gives a warning" builds_and_says \
    "raise configMINIMAL_STACK_SIZE, and the stack of each task that allocates, to at least 128 words" \
    $picolibc -O0 "-DconfigMINIMAL_STACK_SIZE=((unsigned short)100)"
check "and for the timer task" builds_and_says "raise configTIMER_TASK_STACK_DEPTH" \
    $picolibc -DconfigUSE_TIMERS=1 -DconfigTIMER_TASK_STACK_DEPTH=80
check "an alignment of 32 asks for more" builds_and_says "to at least 192 words" $picolibc -DportBYTE_ALIGNMENT=32
clang="clang --target=arm-none-eabi -mcpu=cortex-m3 -isystem /usr/lib/picolibc/arm-none-eabi/include"
have clang && CC=$clang check "and so does clang at -O0" builds_and_says "to at least 320 words" -O0

echo '#define MYMALLOC_CHECK_ACCESS 1' >"$work/FreeRTOSConfig.h"
checked="$picolibc -fsanitize=kernel-address -include mymalloc.h"
check "with access checks set in FreeRTOSConfig.h, the build says that memcpy has none" builds_and_says \
    "memcpy, strcpy and their relatives are not checked" $checked -include "$work/FreeRTOSConfig.h"
check "set on the command line, they draw no remark" runs_quietly \
    compile $checked -DMYMALLOC_CHECK_ACCESS=1 -c $port -o "$work/port.o"
