#!/bin/sh
# The formatters, linters and type checkers for every language here. The compilers' strict builds
# are in tests/suites/compilers.sh.
set -e
cd "$(dirname "$0")/.."
files() { find . -name build -prune -o -name "$1" -print; }

{ files '*.[ch]' && files '*.cpp'; } | xargs clang-format --dry-run --Werror

# Modules are linted through the file that joins them. The examples' bugs are their point, and the
# clients need the header forced in.
modules='^./(src|runner)/'
special='^./(examples|ports|tests/clients|tests/systems)/|firmware.*\.c(pp)?$|^./bench/(worst_call|access|freertos)'
programs=$({ files '*.c' && files '*.cpp'; } | grep -Ev "$modules|$special" && echo runner/launcher/main.c && echo runner/library.c)

# The analyzer is slow, so it doesn't go through the library again for each test that includes it.
includes_library='^#include ".*(mymalloc|src/.*)\.c"'
echo "$programs" | while read -r program; do
    case $program in ./tests/*) ! grep -Eq "$includes_library" "$program" || printf '%s ' '--checks=-clang-analyzer-*' ;; esac
    echo "$program -- -O2"
done | xargs -P 2 -L 1 clang-tidy --quiet

# The code that the default build leaves out.
for flags in "-DMYMALLOC_QUICK=1 -DMYMALLOC_REPLACE=1 -DMYMALLOC_ASSERT=1 -DMYMALLOC_VECTOR=0" "-ffreestanding -DMYMALLOC_LEAN=1 -DMYMALLOC_INDEX=0" \
    "-fsanitize=kernel-address -DMYMALLOC_CHECK_ACCESS=1"; do
    # shellcheck disable=SC2086 # several words
    clang-tidy --quiet --checks='-clang-analyzer-*' mymalloc.c -- $flags
done

tidy_client() { # FILE FLAGS...
    client=$1
    shift
    case $client in *header_*) ;; *) set -- -include mymalloc.h "$@" ;; esac
    # shellcheck disable=SC2046 # the client's first line lists its flags
    clang-tidy --quiet --checks='-clang-analyzer-*' "$client" -- "$@" $(sed -n '1s/.*flags:\(.*\)\*\//\1/p' "$client")
}
for client in tests/clients/*.c* tests/systems/shared*.c tests/systems/family_callers.c tests/systems/heap_info.c; do tidy_client "$client"; done
for client in tests/systems/access_threads.c tests/firmware/access.c; do
    tidy_client "$client" -fsanitize=kernel-address -DMYMALLOC_CHECK_ACCESS=1
done
for client in tests/firmware/*.cpp; do tidy_client "$client" -DMYMALLOC_REPLACE=1; done
for client in mymalloc.c memgrind.c tests/systems/windows*.c; do tidy_client "$client" --target=x86_64-w64-mingw32; done
for client in tests/systems/firmware.c tests/systems/own_asprintf.c tests/systems/strings.c bench/worst_call.c bench/access.c; do
    tidy_client "$client" --target=arm-none-eabi -isystem /usr/lib/picolibc/arm-none-eabi/include
done
tidy_firmware() { # HEADERS FILES...
    headers=$1
    shift
    clang-tidy --quiet --checks='-clang-analyzer-*' "$@" -- --target=arm-none-eabi -mcpu=cortex-m3 \
        -isystem "$headers" -I tests/firmware/kernel -DMYMALLOC_REPLACE=1 -DMYMALLOC_HEAP_SIZE=16384
}
tidy_firmware /usr/lib/picolibc/arm-none-eabi/include tests/firmware/*.c bench/firmware.c bench/freertos.c
clang-tidy --quiet --checks='-clang-analyzer-*' ports/freertos/*.c -- -I tests/firmware/kernel
tidy_firmware /usr/include/newlib mymalloc.c
clang-tidy --quiet --checks='-clang-analyzer-*,-bugprone-sizeof-expression' examples/*.c examples/run/*.c* \
    examples/firmware/main.c -- -Wno-mismatched-new-delete

shellcheck -s sh .ci/run bench/*.sh bench/*/*.sh tools/*.sh examples/*/*.sh tests/run.sh tests/support/*.sh tests/release/*.sh
# A suite shares its variables with the harness.
shellcheck -s sh -e SC2154,SC2034,SC1091 tests/suites/*.sh tests/runner/*.sh
for script in tools/*.awk tests/release/*.awk; do gawk --lint=invalid --posix -e 'BEGIN { exit } END { exit }' -f "$script"; done

python3 tools/mutate.py --check
files '*.py' | xargs black --quiet --check --line-length 100
files '*.py' | xargs flake8 --max-line-length 100 --extend-ignore E203,E231
files '*.py' | xargs mypy --strict --cache-dir /dev/null
