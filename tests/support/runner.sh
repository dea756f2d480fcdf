# What the tests of mymalloc-run share. They run in $work, and $runner is the command.
# shellcheck shell=sh disable=SC2154,SC2034 # a suite shares its variables with the harness
root=$(pwd) sources=$root/tests/runner
mkdir "$work/project" && cp -R Makefile mymalloc.[ch] src runner tools "$work/project"
runner=$work/project/build/mymalloc-run
cd "$work" || exit

strict="-O2 $warnings -Wpedantic -Wshadow -Wconversion -Wcast-qual -Wundef -Wstrict-prototypes -Wmissing-prototypes -Wvla"
runner_builds() { make -C project build/mymalloc-run CC="$1" CFLAGS="$strict $runner_flags"; }

run() { capture timeout 100 "$runner" "$@"; }
quiet() { run "$@" && is_quiet; }
exits_with() { expected=$1 && shift && run "$@" && [ "$status" -eq "$expected" ]; }

refuses() { # STATUS PHRASE ARGUMENTS...
    expected=$1 phrase=$2
    shift 2
    run "$@" && [ "$status" -eq "$expected" ] && says "$phrase" && [ ! -s out ] && count_is 1 "mymalloc-run: "
}

# at NAME: the file and line that are marked @NAME. Unless there is exactly one, it gives words
# that no report has, since an empty place would match any.
at() {
    grep -nE "@$1( |\$)" "$sources"/*.c* | awk -F : -v name="$1" '{ place = $1 ":" $2 }
        END { print NR == 1 ? place : NR " lines are marked @" name; if (NR != 1) print NR " lines are marked @" name >"/dev/stderr" }'
}

# scenes_of PROGRAM: the scenes that it lists. None is a failure, since a loop would check nothing.
scenes_of() { "$1" | grep . || echo "not ok $1 lists its scenes" >&2; }

# all_errors_are < TEXT: standard error was exactly this, apart from addresses. Here errors_are also
# passes over functions and callers, which have tests of their own in callers.sh.
all_errors_are() { sed 's/ 0x[0-9a-f]*/ ADDRESS/' err >seen && diff - seen; }
errors_are() {
    sed -E '/called from here/d; s/, in .* \(in / (in /; s/, in .*//; s/ 0x[0-9a-f]*/ ADDRESS/' err >seen && diff - seen
}

statistic() { awk -v name="$1" '$1 == name { print $2 }' err; }
lost_bytes() { awk 'sub(/.*mymalloc: leak of /, "") { sum += $1 } END { print sum + 0 }' "$1"; }

# loses_as_it_says SCENE OPTIONS...: a scene of leaks.c prints how many bytes should be reported.
loses_as_it_says() {
    its_scene=$1
    shift
    run "$@" ./leaks "$its_scene" && [ "$status" -eq 0 ] && [ "$(lost_bytes err)" -eq "$(cat out)" ]
}
