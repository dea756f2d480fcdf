# The command: its arguments, what it passes on, and what it refuses.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016 # part of suites/runner.sh; some $ are for other shells

version() { quiet --version && grep -qx 'mymalloc-run [0-9][0-9.]*' out; }
check "--version" version
help() { quiet --help && grep -q '^Usage: mymalloc-run' out && grep -q 'stack=N' out; }
check "--help" help

needs_only_libc() {
    readelf -d "$runner" project/build/libmymalloc-run.so >dynamic && has_only 'libc\.so|ld-linux' grep NEEDED dynamic
}
check "the runner needs only the C library" needs_only_libc

passes_arguments() { quiet leaks=0 -- printf '[%s]' '' 'a b' stats=1 --help '$(x)' && [ "$(cat out)" = '[][a b][stats=1][--help][$(x)]' ]; }
check "arguments pass unchanged" passes_arguments
passes_input() { echo text | quiet leaks=0 sh -c 'echo "$0"; cat' && [ "$(cat out)" = "$(printf 'sh\ntext')" ]; }
check "so do the program's name and its input" passes_input
passes_status() { run sh -c 'exit 42' && [ "$status" -eq 42 ] && run sh -c 'kill -TERM $$' && [ "$status" -eq 143 ]; }
check "so do its exit status and its signal" passes_status
same_process() { sh -c 'echo $$; exec "$0" sh -c "echo \$\$"' "$runner" >ids && [ "$(uniq -c ids | awk '{ print $1 }')" = 2 ]; }
check "the runner becomes the program" same_process
keeps_preload() { LD_PRELOAD=libm.so.6 quiet leaks=0 cat /proc/self/maps && grep -q '/libm[.-]' out && grep -q libmymalloc-run out; }
check "LD_PRELOAD is added to" keeps_preload

explains_trace() { exits_with 0 trace=1 true && says "built with mymalloc.h"; }
check "trace=1 says what it needs" explains_trace
check "no program" refuses 125 "no program" stats=1
check "an unknown option" refuses 125 "colour=1: unknown option" colour=1 echo ran
check "an unknown flag" refuses 125 "-x: unknown option" -x echo ran
check "a bad value" refuses 125 "heap=2g: expected 6 bytes to 1 GiB" heap=2g echo ran
check "a log that can't be written" refuses 125 "can't write the log" log=none/log echo ran
check "a missing program" refuses 127 "no-such-program: not found" no-such-program
check "a missing file" refuses 127 "can't run ./none" ./none
check "a forgotten ./" refuses 127 "try ./misuse" misuse
check "a folder" refuses 126 "is a directory" ./project
check "a file that is not executable" refuses 126 "can't run project/Makefile" project/Makefile

build static -static "$sources/misuse.c"
build static-pie -static-pie "$sources/misuse.c"
echo 'int main(void) { return 0; }' >empty.c
cp misuse set-user && chmod u+s set-user
cp misuse set-group && chmod g+s set-group
head -c 70 misuse >short
{ head -c 18 misuse && printf '\377\377' && tail -c +21 misuse; } >foreign
printf '#!%s/static\n' "$work" >static.script
printf '#!/none/sh\n' >missing.script
printf '#!/bin/sh\r\necho ran\r\n' >windows.script
printf '#! /bin/sh -e\n./misuse double_free\n' >good.script
printf './misuse double_free\n' >bare.script
chmod +x short foreign ./*.script
check "a static program" refuses 126 "statically linked" ./static
check "a static PIE" refuses 126 "statically linked" ./static-pie
have musl-gcc && musl-gcc empty.c -o musl && check "a program for musl" refuses 126 "built for musl" ./musl
check "a set-user-ID program" refuses 126 "set-user-ID" ./set-user
check "a set-group-ID program" refuses 126 "set-group-ID" ./set-group
check "half a program" refuses 126 "cut short" ./short
check "a program for another processor" refuses 126 "another processor" ./foreign
check "a script with a static interpreter" refuses 126 "statically linked" ./static.script
check "a script with a missing interpreter" refuses 127 "/none/sh is missing" ./missing.script
check "a script with Windows line endings" refuses 126 "Windows line ending" ./windows.script

finds_double_free() { run "$@" && [ "$status" -eq 0 ] && says "double free"; }
cp misuse a=b
check "a script is checked" finds_double_free ./good.script
check "so is one with no #!" finds_double_free ./bare.script
check "a path may hold =" finds_double_free ./a=b double_free

build own-malloc -DMYMALLOC_REPLACE=1 -DMYMALLOC_HEAP_SIZE=100000 "$sources/misuse.c" "$root/mymalloc.c"
own_malloc() { run exitcode=9 ./own-malloc && says "has its own malloc" && [ "$status" -eq 9 ]; }
check "a program with its own malloc is no silent pass" own_malloc
echo '#include <stdlib.h>
void *(*volatile get)(size_t); int main(void) { get = malloc; free(get(1)); }' >pointer.c
build pointer -fno-pie -no-pie pointer.c
check "one that only takes malloc's address is not taken for that" quiet ./pointer

options_join() {
    MYMALLOC_OPTIONS='stats=1 heap=1m # "a comment' run heap=2m,exitcode=7 ./leaks ring &&
        says "a heap of 2097152 bytes" && [ "$status" -eq 7 ]
}
check "MYMALLOC_OPTIONS is read, and the command line wins" options_join
variable_is_wrong() { MYMALLOC_OPTIONS=colour=1 run ./good.script && count_is 1 'ignoring "colour=1"' && says "double free"; }
check "a wrong option in the variable is named once" variable_is_wrong
logs_to() { quiet "log=$1" ./misuse changed_folder && grep -q "double free" "./$1"; }
for name in plain.log 'a b, c: "d".log' "it's #1"; do check "log=$name, from any folder" logs_to "$name"; done

cr=$(printf '\r')
logs_and_counts() { # The log is x.log, and stats=1 is obeyed too.
    rm -f x.log* && quiet "$@" ./misuse double_free && grep -q "double free" x.log && grep -q statistics x.log &&
        [ "$(echo x.log*)" = x.log ]
}
for list in log=x.log,stats log=x.log:stats "log=x.log stats" "log=x.log;stats=1" "stats,log=x.log," "stats log=x.log # why"; do
    check "$list is a list, as in the variable" logs_and_counts "$list"
done
check "a Windows line ending is no part of a file's name" logs_and_counts "stats=1$cr" "log=x.log$cr"
check "--log x.log --stats" logs_and_counts --log x.log --stats
check "a misspelt option after a file's name" refuses 125 "unknown option" log=x.log,debgu echo ran
check "a Windows line ending after the program" refuses 127 "Windows line ending" "./misuse$cr"
value_follows() { exits_with 9 --stack 2 --leaks all --exitcode 9 ./leaks through_wrapper && count_is 2 "called from here"; }
check "--stack 2 --leaks all --exitcode 9" value_follows
check "a switch doesn't take the program for its value" quiet --debug true
check "nor does --log" refuses 125 "--log: expected log=FILE" --log ./misuse echo ran
check "nor --stack" refuses 125 "--stack: expected stack=N" --stack ./misuse
check "--stack 99" refuses 125 "--stack 99: expected 1 to 64" --stack 99 ./misuse
check "debug ./program" refuses 127 "for the option, write debug=1" debug ./misuse
check "exitcode 1 ./program" refuses 127 "for the option, write exitcode=N" exitcode 1 ./misuse

mkdir "only here" "only her" && cp misuse static "only here" && ln -s "only here" only-link
for folder in . / "only here" "./only here/" only-link; do
    check "only=$folder" finds_double_free "only=$folder" "./only here/misuse" double_free
done
checks_nothing() { exits_with 0 "$@" && count_is 1 mymalloc && says "nothing was checked"; }
check "only= takes whole names" checks_nothing "only=only her" "./only here/misuse" double_free
check "only= holds in another folder" finds_double_free only=. sh -c 'cd / && "$0" double_free' "$work/misuse"
check "only= a missing folder" refuses 125 "none: No such file" only=none echo ran
check "only= a file" refuses 125 "it is not a folder" only=misuse echo ran
check "a static program within only=" refuses 126 "statically linked" only=only-link "./only here/static"
check "one outside it may run" checks_nothing only=only-link ./static

sanitized() { # NAME COMPILER FLAGS...
    sanitizer=$1
    shift
    "$@" empty.c -o sanitized && refuses 126 "it uses $sanitizer," ./sanitized
}
check "gcc's AddressSanitizer" sanitized AddressSanitizer gcc -fsanitize=address -s
check "the same, linked in" sanitized AddressSanitizer gcc -fsanitize=address -static-libasan
check "gcc's ThreadSanitizer" sanitized ThreadSanitizer gcc -fsanitize=thread
check "gcc's LeakSanitizer" sanitized LeakSanitizer gcc -fsanitize=leak
if have clang; then
    check "clang's AddressSanitizer" sanitized AddressSanitizer clang -fsanitize=address -s
    check "clang's ThreadSanitizer" sanitized ThreadSanitizer clang -fsanitize=thread -s
    check "clang's MemorySanitizer" sanitized MemorySanitizer clang -fsanitize=memory
fi
build sanitized.so -shared -fPIC -fsanitize=address -Dmain=other empty.c
check "a library that is sanitized" sanitized AddressSanitizer gcc -Wl,--no-as-needed ./sanitized.so
build undefined -fsanitize=undefined "$sources/misuse.c"
check "UndefinedBehaviorSanitizer has no malloc, and may stay" finds_double_free ./undefined double_free

damaged_library() {
    mkdir damaged && cp "$runner" damaged && cp empty.c damaged/libmymalloc-run.so && runner=damaged/mymalloc-run &&
        refuses 125 "the loader can't load libmymalloc-run.so: file too short" exitcode=9 echo ran
}
check "a library that can't be loaded is no silent pass" damaged_library

# However low the limit, the leak is found, or a message comes and the status is not 0.
never_silent() { # FLAG STEP MOST
    for limit in $(seq "$2" "$2" "$3"); do
        capture sh -c 'ulimit "$1" "$2" && exec "$0" exitcode=9 ./leaks ring' "$runner" "$1" "$limit" >/dev/null
        echo "$limit KB: status $status, $(head -n 1 err)" >last-limit
        if [ "$status" -eq 0 ] || [ ! -s err ]; then break; fi
    done
    cat last-limit && grep -q "^$3 KB: status 9, .*leak of" last-limit
}
check "no ulimit -v gives a silent pass" never_silent -v 500 30000
check "no ulimit -d gives a silent pass" never_silent -d 200 12000

installed_in() { # FOLDER
    mkdir -p "$1/bin" "$1/lib/mymalloc" && cp "$runner" "$1/bin" && ln -sf "$1/bin/mymalloc-run" link &&
        runner=./link && refuses 125 "can't find libmymalloc-run.so" echo ran &&
        cp project/build/libmymalloc-run.so "$1/lib/mymalloc" && shift && "$@"
}
check "installed, and run by a link" installed_in "$work/prefix" finds_double_free ./good.script
check "installed under a name with a space" installed_in "$work/a prefix" finds_double_free ./good.script
check "a name with a colon is refused" installed_in "$work/a:prefix" refuses 125 "colon" echo ran
