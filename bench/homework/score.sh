#!/bin/sh
# score.sh MYMALLOC-RUN [TOOL...]: scores the tools on the homework bugs, and prints a row for each
# bug and then the counts. The tools are defaults, thorough, asan and valgrind.
#   line    a report names the marked line
#   other   there is a report, but it doesn't name that line
#   missed  there is no report
# It fails if a tool says anything about a corrected program.
set -eu
if [ $# -eq 0 ] || [ ! -x "$1" ]; then echo "usage: $0 MYMALLOC-RUN [defaults] [thorough] [asan] [valgrind]" >&2 && exit 2; fi
runner=$1 here=$(dirname "$0")
shift
[ $# -gt 0 ] || set -- defaults thorough asan valgrind
unset MYMALLOC_OPTIONS
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# shellcheck disable=SC3045 # every common sh has it
ulimit -c 0

# under TOOL PROGRAM EXERCISE: leaves standard error in $work/said.
under() {
    case $1 in
    defaults) set -- "$runner" "$2" "$3" ;;
    thorough) set -- "$runner" thorough=1 "$2" "$3" ;;
    asan) set -- setarch -R "$2-asan" "$3" ;; # it can't cope with every random layout
    valgrind) set -- valgrind -q --leak-check=full "$2" "$3" ;;
    *) echo "$0: there is no tool named $1" >&2 && exit 2 ;;
    esac
    timeout 60 "$@" </dev/null >/dev/null 2>"$work/said"
}

verdict() { # TOOL TOPIC EXERCISE
    if ! under "$1" "$work/fixed" "$3" || [ -s "$work/said" ]; then
        echo "$0: under $1, the corrected $3 is not quiet" >&2 && cat "$work/said" >&2 && exit 1
    fi
    line=$(grep -n "@$3 " "$here/$2.c" | cut -d : -f 1 | grep .)
    under "$1" "$work/wrong" "$3" 2>/dev/null || true
    if ! grep -Eq '(^| )mymalloc: |^==[0-9]+==' "$work/said"; then
        printf ' missed'
    elif grep -Eq "$2\\.c:$line([^0-9]|\$)" "$work/said"; then
        printf ' line'
    else
        printf ' other'
    fi
}

for topic in lists strings matrices; do
    for version in wrong:-UFIXED fixed:-DFIXED; do
        gcc -g -w "${version#*:}" "$here/$topic.c" -o "$work/${version%:*}"
        case $* in *asan*) gcc -g -w -fsanitize=address "${version#*:}" "$here/$topic.c" -o "$work/${version%:*}-asan" ;; esac
    done
    for exercise in $("$work/fixed"); do
        printf '%s %s' $topic "$exercise"
        for tool; do verdict "$tool" $topic "$exercise"; done
        echo
    done
done >"$work/rows"

awk -v tools="$*" '
    BEGIN { count = split(tools, tool); printf "%-33s", "bug"; for (i = 1; i <= count; i++) printf " %9s", tool[i]; print "" }
    {
        printf "%-9s %-23s", $1, $2
        for (i = 1; i <= count; i++) { printf " %9s", $(i + 2); reported[i] += $(i + 2) != "missed"; named[i] += $(i + 2) == "line" }
        print ""
    }
    END {
        printf "%-33s", "reported, of " NR; for (i = 1; i <= count; i++) printf " %9d", reported[i]; print ""
        printf "%-33s", "with the line, of " NR; for (i = 1; i <= count; i++) printf " %9d", named[i]; print ""
    }' "$work/rows"
