# The README's sessions, replayed in a copy of the tree. Each C block is saved under the name that
# the text before it gives. Sessions that use mymalloc-run are left out where make doesn't build it.
copy_tree && cp -R examples README.md "$work/tree"
has_runner=1 && runner_applies || has_runner=0
cd "$work/tree" || exit
unset MAKEFLAGS MAKELEVEL CFLAGS # as in a reader's shell

awk -v has_runner=$has_runner '
    match($0, /`[a-z]+\.c`/) && !kind { name = substr($0, RSTART + 1, RLENGTH - 2) }
    /^```/ {
        if (commands != "" && (has_runner || commands !~ /mymalloc-run/)) {
            session = "session" ++sessions
            printf "%s", commands >(session ".sh")
            printf "%s", output >(session ".expected")
        }
        kind = kind ? "" : substr($0, 4) "."
        commands = output = ""
        next
    }
    kind == "c." { print >name }
    kind == "console." { if (sub(/^\$ /, "")) commands = commands $0 "\n"; else output = output $0 "\n" }' README.md

check "the README shows trace=1" grep -q trace=1 session*.sh
[ $has_runner = 0 ] || check "and mymalloc-run with thorough=1" grep -q 'mymalloc-run thorough=1' session*.sh

prints_as_shown() { [ -s "$1.expected" ] && sh -e "$1.sh" >"$1.printed" 2>&1 && diff "$1.expected" "$1.printed"; }
for session in session*.sh; do check "the README's $(tail -n 1 "$session")" prints_as_shown "${session%.sh}"; done
