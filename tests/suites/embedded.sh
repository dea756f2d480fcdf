# Unchanged clients of the C libraries of firmware, on an emulated Cortex-M3.
requires arm-none-eabi-gcc qemu-system-arm
. tests/support/qemu.sh
use_board cortex-m3 mps2-an385

# shellcheck disable=SC2086 # several words
is_right() { # LANGUAGE FLAGS...
    language=$1
    shift
    compile "$@" -include mymalloc.h -x "$language" tests/systems/firmware.c -x none "$work/library.o" -o "$work/image" &&
        capture $EMULATOR "$work/image" </dev/null &&
        [ "$status" -eq 0 ] && cat "$work/out" "$work/err" | grep -q '^right'
}

printf '#define _GNU_SOURCE\n#include <stdio.h>\nint f(char **t) { return asprintf(t, "x"); }\n' >"$work/call.c"
asprintf_is() { # SYMBOL LANGUAGE FLAGS...
    symbol=$1
    shift
    compile -x "$@" -include mymalloc.h -c "$work/call.c" -o "$work/call.o" &&
        arm-none-eabi-nm -u "$work/call.o" | grep " $symbol\$"
}

keeps_its_own() { # LANGUAGE FLAGS...
    compile -x "$@" -include mymalloc.h -c tests/systems/own_asprintf.c -o "$work/own.o" &&
        lacks ' U .*printf' arm-none-eabi-nm "$work/own.o"
}

# shellcheck disable=SC2086 # several words
with_library() { # NAME FLAGS
    build library.o $2 -std=c99 -Wpedantic -Wconversion -c mymalloc.c
    check "the family and errno with $1" is_right c $2
    check "the same with <stdio.h> before the header, and $1" is_right c $2 -D_GNU_SOURCE= -include stdio.h
    for language in c c++; do
        check "a program's own asprintf stays its own with $1, in $language" keeps_its_own $language $2
        check "<stdio.h> gives ours with $1, in $language" asprintf_is mymalloc_asprintf_by $language $2
        check "a renamed asprintf stays so with $1, in $language" asprintf_is theirs $language $2 -D_GNU_SOURCE= -Dasprintf=theirs
    done
}

with_library newlib "$newlib"
# shellcheck disable=SC2086 # several words
check "the same in C++, with std::malloc" is_right c++ $newlib -fno-exceptions
with_library newlib-nano "--specs=nano.specs $newlib"
with_library picolibc "$picolibc"
with_library "picolibc, freestanding" "$picolibc -ffreestanding"

# From 1.8.1, picolibc declares free in two more headers, and so do these copies of 1.8's. In <string.h>
# that is after strxfrm up to 1.8.6. Later it is before strxfrm, and _strerror_r is gone.
headers=/usr/lib/picolibc/arm-none-eabi/include
copy_headers() { # PATCH-LEVEL SED-SCRIPT
    mkdir -p "$work/1.8.$1/sys"
    for header in picolibc.h stdlib.h string.h wchar.h sys/cdefs.h; do
        sed -E -e "s/(__PICOLIBC_PATCHLEVEL__) .*/\\1 $1/; $2" \
            -e 's/^.*(abort|wcscspn)[[:space:]]*\(.*;/&\nvoid free (void *);/' \
            -e 's/(define[[:space:]]+__malloc_like)[[:space:]].*/\1 __attribute__((__malloc__(free, 1)))/' \
            $headers/$header >"$work/1.8.$1/$header"
    done
}
copy_headers 6 's/^char.*\*strdup /void free (void *);\n&/'
copy_headers 7 's/^.*strcspn .*;/&\nvoid free (void *);/; /^char.*[[:space:]]_strerror_r /d'

frees_with_lines() { # VERSION FLAGS...
    copies=$work/$1
    shift
    grep -q '^void free' "$copies/string.h" && grep -q '^void free' "$copies/wchar.h" &&
        runs_quietly compile --specs=picolibc.specs -I "$copies" -include mymalloc.h "$@" \
            -S tests/systems/strings.c -o "$work/strings.s" &&
        [ "$(grep -c '[[:space:]]myfree$' "$work/strings.s")" -eq 3 ]
}
for version in 1.8.6 1.8.7; do
    for flags in -O2 -ffreestanding "-x c++"; do
        # shellcheck disable=SC2086 # several words
        check "<string.h> and <wchar.h> declare free as in picolibc $version, with $flags" frees_with_lines $version $flags
    done
done

needs_no_more() {
    compile -c mymalloc.c -o "$work/bare.o" &&
        has_only ' (mem(cpy|set|move|cmp)|__aeabi.*|__.*[sd]i2|w __errno)$' arm-none-eabi-nm -u "$work/bare.o"
}
check "with newlib at hand, the library still needs only memcpy and its kin" needs_no_more

printf '.thumb\nstart: b start\n' >"$work/start.S"
check "a .S file assembles with the same -include" compile -include mymalloc.h -c "$work/start.S" -o "$work/start.o"
