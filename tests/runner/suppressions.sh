# suppressions=: what a pattern matches, and the files that are taken and refused.
# shellcheck shell=sh disable=SC2154,SC2034,SC2059 # part of suites/runner.sh; files are given as formats
build owners -pthread "$sources/owners.c"
gcc -pthread "$sources/owners.c" -o nameless

leaves() { # BYTES FILE ARGUMENTS...
    left=$1
    printf "$2" >known.supp
    shift 2
    run exitcode=9 suppressions=known.supp "$@" && [ "$(lost_bytes err)" -eq "$left" ] &&
        if [ "$left" -eq 0 ]; then is_quiet; else [ "$status" -eq 9 ]; fi
}
# lost_book loses a book of 16 bytes, its pages' 44,800, and 1,000 beside it.
for pattern in make_book ke_boo '^make_book$' 'm*_b*k'; do
    check "leak:$pattern silences a block and all that is lost through it" leaves 1000 "leak:$pattern\n" ./owners lost_book
done
for pattern in '^ake_book' 'make_boo$' 'make*x*book' Make_book; do
    check "leak:$pattern matches nothing" leaves 45816 "leak:$pattern\n" ./owners lost_book
done
check "a caller matches, at any depth" leaves 0 'leak:^main$\n' ./owners lost_book
check "so does a source file" leaves 0 'leak:runner/owners.c$\n' ./owners lost_book
check "and a module" leaves 0 'leak:/nameless$\n' ./nameless lost_book
check "and a function without -g" leaves 1000 'leak:make_book\n' ./nameless lost_book
check "and one in the C library" leaves 0 'leak:strdup\n' ./owners through_libc
check "the owner of silenced blocks still shows" leaves 1016 'leak:make_page\n' ./owners lost_book
check "a block that is lost another way too still shows" leaves 272 'leak:make_shelf\n' ./owners shared_page
check "a ring with a silenced block is silent" leaves 0 'leak:make_page\n' ./owners ring_of_pages
check "leaks=all obeys it" leaves 0 'leak:forgets_fclose\n' leaks=all ./owners forgets_fclose
check "a child obeys it, in any folder" leaves 1000 'leak:make_book\n' only=. sh -c "cd / && exec '$work/owners' lost_book"

same_reports() { run "$@" && mv err plain && run suppressions=/dev/null "$@" && [ -s plain ] && diff plain err; }
check "the frames that it records don't show" same_reports ./leaks varying_frames
check "nor with stack=3" same_reports stack=3 ./leaks from_library
misuse_stays() { echo 'leak:*' >known.supp && run suppressions=known.supp ./misuse double_free && says "double free"; }
check "only leaks are silenced" misuse_stays

takes() { check "a file with $1" leaves 1000 "$2" ./owners lost_book; }
takes "comments and empty lines" '# theirs\n\n  # leak:main\nleak:other\nleak:make_book # until it is mended\n'
takes "no last newline" 'leak:other\nleak:make_book'
takes "CRLF" 'leak:make_book\r\n\r\nleak:other\r\n'
takes "CR" '# theirs\rleak:make_book\rleak:other\r'
takes "a byte order mark" '\357\273\277leak:make_book\n'
takes "blanks, capitals and quotes" '\tLeak : "make_book" \302\240\n'
for encoding in UTF-16 UTF-16LE UTF-16BE; do
    takes "$encoding" "$(printf '# caf\303\251\r\nleak:make_book\r\n' | iconv -f UTF-8 -t $encoding | od -An -v -to1 | tr -d '\n' | tr ' ' '\134')"
done
check "an empty file" leaves 45816 '' ./owners lost_book

rejects() { printf "$2" >bad.supp && refuses 125 "$1" suppressions=bad.supp echo ran; }
check "a line that can't be understood is named" rejects 'bad.supp:3: can'\''t understand "make_book": expected leak:PATTERN' 'leak:a\r\n\r\nmake_book\r\n'
check "so is another sanitizer's" rejects 'bad.supp:1: can'\''t understand "race:worker"' 'race:worker\n'
check "and an empty pattern" rejects "bad.supp:2: " '# none\nleak:\n'
check "a program in place of the file" refuses 125 "not a text file" suppressions=misuse echo ran
check "a missing file" refuses 125 "none.supp: there is no such file" suppressions=none.supp echo ran
check "a folder" refuses 125 "it is a folder" suppressions=project echo ran
mkfifo pipe.supp
check "a pipe" refuses 125 "it is a pipe" suppressions=pipe.supp echo ran
check "a file without end" refuses 125 "not a regular file" suppressions=/dev/zero echo ran
{ yes leak:no_such_function | head -c $((1048576 - 16)) && printf '\nleak:make_book\n'; } >large.supp
largest_file() { run suppressions=large.supp ./owners lost_book && [ "$(lost_bytes err)" -eq 1000 ]; }
check "a file of 1 MiB" largest_file
echo >>large.supp
check "a byte more is refused" refuses 125 "over 1 MiB" suppressions=large.supp echo ran
file_is_gone() { leaves 45816 'leak:*\n' only=. sh -c 'rm known.supp && exec ./owners lost_book' && says "was not used: there is no such file"; }
check "a file that has gone is named, and silences nothing" file_is_gone

build fonts "$sources/fonts.c" -lfontconfig
check "fontconfig seems to leak" exits_with 9 exitcode=9 ./fonts
check "but not with leak:libfontconfig" leaves 0 'leak:libfontconfig\n' ./fonts
own_leak_shows() { leaves 4 'leak:libfontconfig\n' ./fonts own && says "$(at beside_fonts): mymalloc: leak of 4 bytes"; }
check "and the program's own leak still shows" own_leak_shows
