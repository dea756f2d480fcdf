#!/bin/sh
# Runs the named suites of tests/suites, two at a time, or those that need only a C compiler.
# --others runs the rest, but for the two behind `make coverage`.
# CC and CFLAGS choose the compiler and add flags; EMULATOR runs the programs; V=1 lists every test.
# NO_SKIPS=1 makes a missing tool a failure.
cd "$(dirname "$0")/.." || exit 2

# Prints all but the passes. A skip that is repeated is printed once.
summarise() { awk '!/^ok / && !(/^skip / && seen[$0]++)' "$1"; }

if [ "$1" = --one ]; then
    work=$2/$3
    mkdir "$work" || exit 2
    # shellcheck source=/dev/null disable=SC2094 # the log is read once it is written
    (. tests/support/harness.sh && . "tests/suites/$3.sh" &&
        grep -Eq '^(ok|not ok|skip) ' "$work.log" && end_suite) >"$work.log" 2>&1
    [ -e "$work/finished" ] || echo "not ok $3 ran some tests, and to its end" >>"$work.log"
    # The shell goes on after a command that it can't find, such as a misspelt `check`.
    ! grep -Eq '^[^#].*: (command )?not found$' "$work.log" || echo "not ok $3 found all its commands" >>"$work.log"
    if [ -n "$V" ]; then cat "$work.log"; else summarise "$work.log"; fi
    echo "suite $3, $(grep -c '^ok ' "$work.log") ok"
    exit 0
fi

basic="builds default runner_short clients reports maps trace programs readme"
if [ "$*" = --others ]; then
    set --
    for suite in tests/suites/*.sh; do
        suite=$(basename "$suite" .sh)
        case " $basic covered runner_covered " in *" $suite "*) ;; *) set -- "$@" "$suite" ;; esac
    done
fi
# shellcheck disable=SC2086 # several words
[ $# -gt 0 ] || set -- $basic
for suite; do
    [ -e "tests/suites/$suite.sh" ] || { echo "$0: there is no tests/suites/$suite.sh" >&2 && exit 2; }
done
logs=$(mktemp -d) && logs=$(cd "$logs" && pwd -P) || exit 2
trap 'rm -rf "$logs"' EXIT
printf '%s\n' "$@" | xargs -n 1 -P 2 sh tests/run.sh --one "$logs" || exit 2
passed=$(cat "$logs"/*.log | grep -c '^ok ')
failed=$(cat "$logs"/*.log | grep -c '^not ok ')
skipped=$(cat "$logs"/*.log | grep -c '^skip ')
echo "$passed passed, $failed failed, $skipped skipped"
[ "$failed" -eq 0 ]
