# MYMALLOC_CHECK_ACCESS: on Linux, a Cortex-M0 and a Cortex-M3. The windows suite has MinGW.
# shellcheck disable=SC2086 # several words
. tests/support/addresses.sh
checked="-fsanitize=kernel-address -DMYMALLOC_CHECK_ACCESS=1 -include mymalloc.h"
for_clang="-mllvm -asan-instrumentation-with-call-threshold=0 -mllvm -asan-stack=0 -mllvm -asan-globals=0
    -fno-optimize-sibling-calls"
sources="tests/firmware/access.c tests/firmware/board.c mymalloc.c"

# ---- Linux ----

CC=gcc
for flags in -O0 "-O2 -D_FORTIFY_SOURCE=2" "-O1 -flto=auto -DMYMALLOC_QUICK=1 -DMYMALLOC_ALIGN=4"; do
    with_addresses "gcc $flags" addr2line $checked $flags $sources
done
have clang llvm-addr2line && CC=clang with_addresses clang llvm-addr2line $checked $for_clang -O1 $sources
CC=gcc

build library.o $checked -O1 -std=c99 -Wpedantic -Wshadow -Wconversion -c mymalloc.c
threads_are_right() {
    compile $checked -O1 -pthread tests/systems/access_threads.c "$work/library.o" -o "$work/threads" &&
        runs_quietly env MYMALLOC_OPTIONS=heap=1m "$work/threads"
}
check "among threads and signals, exactly the bad reads are reported" threads_are_right

client_tests "$work/library.o" ${checked% -include*} -O2
for client in tests/clients/*.cpp; do
    CC=g++ check "$client is checked" client_works "$client" "$work/library.o" ${checked% -include*} -O1
done

cat >"$work/loop.c" <<'END'
int main(void)
{
    volatile char *block = malloc(4);
    for (int i = 0; i < 1000; i++) (void)block[i];
    free((void *)block);
    return 0;
}
END
a_loop_is_counted() {
    compile $checked "$work/loop.c" "$work/library.o" -o "$work/loop" &&
        capture env MYMALLOC_OPTIONS=exitcode=7 "$work/loop" && [ "$status" -eq 7 ] &&
        count_is 5 "loop.c:3: note: allocated here" && says "996 in all"
}
check "a loop that runs off a block gives five reports and a count" a_loop_is_counted

# ---- Copies that the compiler makes, and code that was written for AddressSanitizer ----

wrap=-Wl,--wrap=memcpy,--wrap=memmove,--wrap=memset
copies="tests/firmware/copies.c tests/firmware/board.c $work/library.o"
for level in -O0 -O2 -Os; do
    build copies $checked $wrap $level $copies
    cases "gcc $level" copies
    have clang || continue
    (CC=clang && build copies $checked $for_clang $wrap $level $copies)
    cases "clang $level" copies
done

cat >"$work/poison.cpp" <<'END'
#include <sanitizer/asan_interface.h>
#include <vector>
int main()
{
    std::vector<int> numbers(3);
    numbers.push_back(4);
    volatile char *block = (char *)malloc(8);
    ASAN_POISON_MEMORY_REGION(block, 8);
    ASAN_UNPOISON_MEMORY_REGION(block, 8);
    block[8] = block[0];
    return numbers[3] != 4;
}
END
links_and_checks() {
    compile $checked "$@" "$work/poison.cpp" "$work/library.o" -o "$work/poison" && capture "$work/poison" &&
        [ "$status" -eq 0 ] && count_is 1 "overrun: a write of 1 byte at offset 8"
}
CC=g++ check "ASan's poisoning macros link, and so does -fno-sanitize-recover" links_and_checks -fno-sanitize-recover=all
have clang++ && CC=clang++ check "libc++'s vector links" links_and_checks $for_clang -fno-sanitize-recover=all -stdlib=libc++
CC=gcc

cat >"$work/own.c" <<'END'
int sprintf(char *to, const char *format, ...) { return *to = *format; }
int main(void) { char first; return sprintf(&first, "own") != 'o'; }
END
has_its_own() { compile "$@" $checked "$work/own.c" "$work/library.o" -o "$work/own" && runs_quietly "$work/own"; }
check "a program may have its own sprintf" has_its_own
check "or rename it" has_its_own -Dsprintf=tiny_sprintf

# ---- Where it can't work ----

echo 'int main(int count, char **words) { return words[count] != 0; }' >"$work/empty.c"
is_refused() { # WORDS FLAGS...
    words=$1
    shift
    capture compile -DMYMALLOC_CHECK_ACCESS=1 "$@" "$work/empty.c" mymalloc.c -o "$work/refused"
    [ "$status" -ne 0 ] && says "$words"
}
check "the build stops without the sanitizer" is_refused "with -fsanitize=kernel-address" -fsyntax-only
check "and with the wrong one" is_refused needs_fsanitize_kernel_address_not_address -fsanitize=address
check "and in a lean build" is_refused MYMALLOC_LEAN $checked -DMYMALLOC_LEAN=1 -fsyntax-only
check "and with no index" is_refused "needs MYMALLOC_INDEX" $checked -DMYMALLOC_INDEX=0 -fsyntax-only
have clang && CC=clang check "and with clang's inline checks" is_refused mllvm_flags $checked
CC=gcc

costs_nothing() { compile -c mymalloc.c -o "$work/off.o" && lacks 'asan|__wrap|mymalloc_memcpy' nm "$work/off.o"; }
check "without the flag, none of it is built" costs_nothing

# ---- Boards ----

requires arm-none-eabi-gcc qemu-system-arm
. tests/support/qemu.sh
use_board cortex-m0 microbit
with_addresses Cortex-M0 arm-none-eabi-addr2line $picolibc -Wl,--defsym=__ram_size=16K $checked $sources
keeps_its_flags() { compile $picolibc $checked -E mymalloc.c -o "$work/expanded" && lacks 'pragma GCC optimize' cat "$work/expanded"; }
check "no pragma changes a Cortex-M0's optimisations" keeps_its_flags

use_board cortex-m3 mps2-an385
with_addresses "Cortex-M3, newlib" arm-none-eabi-addr2line $newlib $checked -O0 $sources
build library.o $picolibc $checked $strict -c mymalloc.c
with_addresses Cortex-M3 arm-none-eabi-addr2line $picolibc $checked ${sources% *} "$work/library.o"
on_board Cortex-M3 $picolibc $checked tests/firmware/reset.c
on_board Cortex-M3 $picolibc $checked $wrap tests/firmware/copies.c
EMULATOR="${EMULATOR% -kernel} -icount shift=5 -kernel"
on_board Cortex-M3 $picolibc $checked tests/firmware/interrupts.c
