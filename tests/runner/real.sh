# The system's own programs give their plain output, and no misuse. Some of them do lose blocks.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016 # part of suites/runner.sh; some $ are for other shells
is_unchanged() {
    run "$@" >/dev/null && cat err && [ "$status" -eq 0 ] && cmp expected out &&
        ! grep 'mymalloc\(-run\)\{0,1\}:' err | grep -v 'mymalloc: leak of\|mymalloc: statistics'
}

# stats=1 shows that the program's blocks are ours. It switches off guards and arenas, so the run
# with the defaults is the one that matters.
same_output() {
    "$@" >expected && [ -s expected ] &&
        is_unchanged stats=1 "$@" && [ "$(statistic peak_bytes | sort -n | tail -n 1)" -gt 100000 ] &&
        is_unchanged "$@"
}
loses_nothing() { same_output "$@" && is_quiet; }

cp "$root"/bench/runner/*.* .
have lua5.4 && check "lua5.4" loses_nothing lua5.4 trees.lua 1
have sqlite3 && check "sqlite3" loses_nothing sqlite3 :memory: ".parameter set @scale 1" ".read tables.sql"
have jq && check "jq" loses_nothing jq -n --argjson scale 1 -f records.jq
have perl && check "perl" same_output perl hashes.pl 1
have g++ && check "g++" same_output g++ -O1 -S containers.cpp -o -
have git && check "git" same_output sh -c 'rm -rf repository && cp -R project/src repository && cd repository && git init -q &&
    git add . && git -c user.name=test -c user.email=test@example.org commit -qm all && git gc -q &&
    git grep --threads=2 -c static && git show --format=%T --stat'
