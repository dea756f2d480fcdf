# MYMALLOC_REPLACE in firmware: the C library and C++ use our heap, on an emulated Cortex-M3.
# shellcheck disable=SC2086 # several words
requires arm-none-eabi-gcc qemu-system-arm
. tests/support/qemu.sh
use_board cortex-m3 mps2-an385
replace="-DMYMALLOC_REPLACE=1 -DMYMALLOC_HEAP_SIZE=16384"
sections="-ffunction-sections -fdata-sections -Wl,--gc-sections"
picolibc="$picolibc -Wl,--wrap=__retarget_lock_acquire_recursive,--wrap=__retarget_lock_release_recursive"

has_one_heap() { # LABEL FLAGS...
    label=$1
    shift
    on_board "$label" $replace "$@" tests/firmware/one_heap.c | grep -Ev '^mymalloc: .* in use|^[a-z ]*= '
    check "the library's allocator is not linked ($label)" links_no '__malloc_av_|__malloc_free_list'
    check "malloc_stats prints our heap's size ($label)" grep -w 16382 "$work/cases.log"
}

with_library() { # LABEL FLAGS
    build library.o $replace $2 $strict -c mymalloc.c
    has_one_heap "$1" $2
    has_one_heap "$1, with the header" $2 -include mymalloc.h
}

in_cplusplus() { # LABEL FLAGS...
    label=$1
    shift
    build program.o "$@" -std=c++17 -c tests/firmware/one_heap.cpp
    on_board "C++, $label" "$@" "$work/program.o" -lstdc++ -lm
}

with_library newlib "$newlib"
in_cplusplus newlib $newlib $sections
in_cplusplus "newlib, with the header" $newlib $sections -include mymalloc.h
with_library newlib-nano "$nano $sections"
in_cplusplus newlib-nano $nano $sections -fno-exceptions
with_library "picolibc, freestanding" "$picolibc -ffreestanding"
with_library "newlib-nano, -flto" "$nano $sections -flto"
with_library "picolibc, -flto" "$picolibc -flto"

# An SDK that keeps its mutex in wrappers. The header's macros would go round them, so there are two
# cures: leave the header out, or give us the mutex.
wrap="$newlib -Wl,--wrap=malloc,--wrap=free tests/firmware/wrapped.c"
build library.o $replace $newlib -c mymalloc.c
on_board "wrappers, with no header" $wrap
build library.o $replace $newlib -include tests/firmware/sdk.h -c mymalloc.c
on_board "the SDK's mutex as our lock" $wrap $replace -include mymalloc.h

# With the usual 4096 bytes. From an archive, nothing would draw us in but -u.
prints_a_float() { compile $nano "$@" -o "$work/image" && $EMULATOR "$work/image" | grep -x '21.500000 degrees'; }
fails_to_print() { rm -f "$work/image" && ! prints_a_float "$@" && [ -s "$work/image" ]; }
build library.o -DMYMALLOC_REPLACE=1 $nano -c mymalloc.c
arm-none-eabi-ar rcs "$work/library.a" "$work/library.o"
check "printf can't print a float with no heap" fails_to_print tests/firmware/only_printf.c
check "it can with ours" prints_a_float tests/firmware/only_printf.c "$work/library.o"
check "and with ours in an archive" prints_a_float tests/firmware/only_printf.c -u malloc "$work/library.a"
