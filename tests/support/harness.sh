# What every suite is written with. A suite runs from the repository's root, keeps its files in
# $work, and prints a line that starts with "ok", "not ok" or "skip" for each test. A skip is a test
# that a missing tool kept from running. A test that doesn't apply to a build prints nothing.
# shellcheck shell=sh

: "${CC:=cc}" "${CFLAGS:=}" "${EMULATOR:=}" "${work:?}"
unset MYMALLOC_OPTIONS
export LC_ALL=C # some tests print bytes that are not UTF-8, which the sed of macOS would refuse
# shellcheck disable=SC3045 # every common sh has it
ulimit -t "${CPU_SECONDS:-120}" # so that an endless loop fails
warnings="-Wall -Wextra -Werror"
assertions=-DMYMALLOC_ASSERT=1 # a suite empties this to build as users do, or to measure

# check NAME COMMAND...: passes if the command succeeds, and otherwise shows both ends of what it printed.
check() {
    check_name=$1
    shift
    if ("$@") </dev/null >"$work/check.log" 2>&1; then
        echo "ok $check_name"
    else
        echo "not ok $check_name"
        awk '{ lines[NR] = $0 } END { for (n = 1; n <= NR; n++) if (n <= 20 || n > NR - 20) print "#   " lines[n]; else if (n == 21) print "#   ..." }' "$work/check.log"
    fi
}

# skip NAME NEED: for a test that can't run here. CI sets NO_SKIPS, and then it fails.
skip() { if [ -n "$NO_SKIPS" ]; then echo "not ok $1: needs $2"; else echo "skip $1: needs $2"; fi; }

# have COMMAND...: whether each is installed. If one is not, that counts as a skip.
have() {
    for have_command; do
        command -v "$have_command" >/dev/null || { skip "some of ${work##*/}" "$have_command" && return 1; }
    done
}

# end_suite: leaves out the rest of the suite. Any other exit from it is a failure.
end_suite() { : >"$work/finished" && exit; }
requires() { have "$@" || end_suite; }

# check_unsanitized NAME COMMAND...: for a planted bug, which AddressSanitizer would stop first.
check_unsanitized() {
    case $CFLAGS in *sanitize=address*) ;; *) check "$@" ;; esac
}

# compile ARGUMENTS...: the compiler, with the caller's flags after ours.
# shellcheck disable=SC2086 # each variable holds several words
compile() { $CC -g $warnings $assertions "$@" $CFLAGS; }

# build PROGRAM ARGUMENTS...: compiles into $work. A failure counts as a failed test.
build() {
    build_name=$1
    shift
    rm -f "$work/$build_name"
    compile "$@" -o "$work/$build_name" || echo "not ok $build_name builds with $*"
}

# cases LABEL PROGRAM ARGUMENTS...: runs a program from tests/unit, which reports its own cases.
cases() {
    cases_label=$1 cases_program=$2
    shift 2
    $EMULATOR "$work/$cases_program" "$@" >"$work/cases.log" 2>&1 ||
        grep -q '^not ok' "$work/cases.log" || echo "not ok $cases_program crashed" >>"$work/cases.log"
    grep -Eq '^(not )?ok ' "$work/cases.log" || echo "not ok $cases_program ran no case" >>"$work/cases.log"
    sed "/^\(not \)\{0,1\}ok /s|\$| ($cases_label)|" "$work/cases.log"
    unset MYMALLOC_OPTIONS # the sh of macOS keeps a variable that was set for a function's call
}

# capture COMMAND...: keeps its output in $work/out and $work/err, and its exit status in $status.
capture() {
    status=0
    "$@" >"$work/out" 2>"$work/err" || status=$?
    cat "$work/out" "$work/err"
}

says() { [ -n "$1" ] && grep -Fq -- "$1" "$work/err"; }
is_quiet() { [ "$status" -eq 0 ] && [ ! -s "$work/err" ]; }
runs_quietly() { capture "$@" && is_quiet; }
count_is() { [ "$(grep -Fc -- "$2" "$work/err")" -eq "$1" ]; }

# lacks PATTERN COMMAND...: the command succeeds and prints something, but no line that matches.
# `! COMMAND | grep PATTERN` would also pass if the command failed.
lacks() {
    lacks_pattern=$1
    shift
    "$@" >"$work/listing" && [ -s "$work/listing" ] && { grep -E -- "$lacks_pattern" "$work/listing"; [ $? -eq 1 ]; }
}

# has_only PATTERN COMMAND...: the command succeeds, and each line that it prints matches.
has_only() {
    only_pattern=$1
    shift
    "$@" >"$work/listing" && { grep -Ev -- "$only_pattern" "$work/listing"; [ $? -eq 1 ]; }
}

# errors_are < TEXT: standard error was exactly this, apart from addresses.
errors_are() { sed 's/ 0x[0-9a-f]*/ ADDRESS/' "$work/err" >"$work/seen" && diff - "$work/seen"; }

# copy_tree: puts what make needs in $work/tree, so that it builds nothing in the checkout.
copy_tree() { mkdir "$work/tree" && cp -R Makefile ./*.[ch] docs jalloc pool runner src tools "$work/tree"; }

# runner_applies: whether make builds mymalloc-run here, and it can check what this run builds.
runner_applies() {
    # shellcheck disable=SC2016 # for make
    built=$(printf 'include Makefile\nshow: ; @echo $(RUNNER)\n' | make -s --no-print-directory -f - show CC="$CC") || exit
    case "$CC $CFLAGS" in *-static* | *-fsanitize*) false ;; *) [ -n "$built" ] && [ -z "$EMULATOR" ] ;; esac
}

# heap_tests STEPS ROUNDS FLAGS...: the tests of the packed heap, on one build of the library.
heap_tests() {
    steps=$1 rounds=$2
    shift 2
    build library.o "$@" -c mymalloc.c
    for program in model chaos requests misuse owned magic; do
        build $program "$@" -O1 tests/unit/$program.c "$work/library.o"
    done
    cases "$*" model 4096 $((steps * 4))
    for size in 6 9 23 101 1001 65539 65540 65541 300001; do
        MYMALLOC_OPTIONS=heap=$size cases "$* heap=$size" model $size "$steps"
    done
    cases "$*" chaos "$rounds"
    for program in requests misuse owned magic; do cases "$*" $program; done
}

# tool_tests FLAGS...: after heap_tests, on the same library, the tests of what attaches to the heap.
tool_tests() {
    for program in damage controls banks debug; do
        build $program "$@" -O0 tests/unit/$program.c "$work/library.o"
    done
    case "$* $CFLAGS" in *MYMALLOC_INDEX=0*) ;; *) cases "$*" damage ;; esac # repairs need the index
    for program in controls banks; do cases "$*" $program; done
    MYMALLOC_OPTIONS=debug=1 cases "$*" debug
    MYMALLOC_OPTIONS=debug=1 cases "$* debug=1" chaos "$rounds"
}

# other_unit_tests: after those, every program in tests/unit that this suite has not built yet.
# Its first line may list flags, as a client's does. One that includes mymalloc.c is linked alone.
other_unit_tests() {
    for source in tests/unit/*.c; do
        program=$(basename "$source" .c)
        [ ! -e "$work/$program" ] || continue
        set -- -O1 "$work/library.o"
        ! grep -q '^#include ".*/mymalloc\.c"' "$source" || set --
        ! grep -q '^#include ".*/jalloc\.h"' "$source" || set -- "$@" jalloc/jalloc.c
        # shellcheck disable=SC2046 # several words
        build "$program" -pthread $(sed -n '1s/.*flags:\(.*\)\*\//\1/p' "$source") "$source" "$@"
        cases default "$program"
    done
}

# client_tests LIBRARY FLAGS...: each C file in tests/clients builds without a warning, and runs.
client_tests() {
    library=$1
    shift
    for client in tests/clients/*.c; do
        check "$client with $CC $*" client_works "$client" "$library" "$@"
    done
}

client_builds() { # CLIENT LIBRARY FLAGS...
    client=$1 library=$2
    shift 2
    case $client in *header_*) ;; *) set -- -include mymalloc.h "$@" ;; esac
    # shellcheck disable=SC2046 # the client's first line lists its flags
    compile $(sed -n '1s/.*flags:\(.*\)\*\//\1/p' "$client") "$@" "$client" "$library" -o "$work/client"
}

client_works() { client_builds "$@" && runs_quietly ${EMULATOR:+"$EMULATOR"} "$work/client"; }

# finds_planted LIBRARY FLAGS...: each bug in planted.c is reported, at the line of its comment.
finds_planted() {
    library=$1
    shift
    compile -w "$@" tests/programs/planted.c -x none "$library" -o "$work/planted" &&
        capture ${EMULATOR:+"$EMULATOR"} "$work/planted" && count_is 7 mymalloc: &&
        [ "$(grep -c 'reports: ' tests/programs/planted.c)" -eq 7 ] || return 1
    grep -n 'reports: ' tests/programs/planted.c | sed 's/:.*reports: \(.*\) \*\//:\1/' |
        while IFS=: read -r line words; do
            case $* in *COMPAT=1*-x\ c++*) place= ;; *) place=planted.c:$line: ;; esac # C++ then has no lines
            grep -q "$place mymalloc: .*$words" "$work/err" || exit 1
        done
}
