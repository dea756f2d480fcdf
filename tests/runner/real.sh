# The system's own programs give their plain output, and no misuse. Some of them do lose blocks.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016 # part of suites/runner.sh; some $ are for other shells
same_output() {
    "$@" >expected && [ -s expected ] && run stats=1 "$@" >/dev/null && cat err && [ "$status" -eq 0 ] && cmp expected out &&
        ! grep 'mymalloc:' err | grep -v 'mymalloc: leak of\|mymalloc: statistics' &&
        [ "$(statistic peak_bytes | sort -n | tail -n 1)" -gt 100000 ]
}
loses_nothing() { same_output "$@" && count_is 0 "leak of"; }

cp "$root"/bench/runner/* .
check "lua5.4" loses_nothing lua5.4 trees.lua 1
check "sqlite3" loses_nothing sqlite3 :memory: ".parameter set @scale 1" ".read tables.sql"
check "jq" loses_nothing jq -n --argjson scale 1 -f records.jq
check "perl" same_output perl hashes.pl 1
check "g++" same_output g++ -O1 -S containers.cpp -o -
check "git" same_output sh -c 'rm -rf repository && cp -R project/src repository && cd repository && git init -q &&
    git add . && git -c user.name=test -c user.email=test@example.org commit -qm all && git gc -q &&
    git grep --threads=2 -c static && git show --format=%T --stat'
