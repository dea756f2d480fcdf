# exitcode= and only= judge the whole run, whichever process had the report.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016,SC3045 # part of suites/runner.sh; some $ are for other shells
ulimit -c 0
echo 'int main(void) { return *(volatile int *)0; }' >crashing.c
build crashing crashing.c
echo 'int main(void) { return 0; }' >clean.c
build clean clean.c
echo '#include <stdlib.h>
int main(int argc, char **argv) { return system(argv[argc - 1]) != 0; }' >static-shell.c
build static-shell -static static-shell.c

fails_run() { # WORDS ARGUMENTS...
    words=$1 && shift
    exits_with 9 exitcode=9 "$@" && [ "$(tail -n 1 err)" = "mymalloc-run: $words" ]
}
one="1 program had reports"
check "a report in a pipeline fails the run" fails_run "$one" only=. sh -c './misuse double_free | cat'
check "so does one in a test that is expected to fail" fails_run "$one" only=. sh -c '! ./misuse double_free'
check "so does one that goes nowhere" fails_run "$one" only=. sh -c './leaks ring 2>/dev/null; true'
check "so does a crash" fails_run "$one" only=. sh -c './crashing; true'
check "so does one under abort=1" fails_run "$one" only=. abort=1 sh -c './misuse double_free; true'
check "so does one under a static program" fails_run "$one" only=project ./static-shell "cp misuse project && ! project/misuse double_free"
check "so does one before an exec" fails_run "$one" only=. sh -c './misuse double_free; exec env -i true'
check "each program counts once" fails_run "2 programs had reports" only=. sh -c './leaks several_sizes; ./clean; ./misuse double_free; true'
under_make() {
    printf 'check:\n\t./misuse double_free | cat\n\t-./leaks ring\n' >suite.mk &&
        fails_run "2 programs had reports" only=. make -f suite.mk check
}
check "only=. exitcode=9 make check" under_make
check "a clean run passes in silence" quiet only=. exitcode=9 sh -c './clean | cat'
own_status() { exits_with 42 only=. exitcode=9 sh -c './clean; exit 42' && [ ! -s err ]; }
check "a clean run keeps its own status" own_status

nothing="nothing was checked: no program under $(pwd -P) ran"
check "an only= that matches nothing fails the run" fails_run "$nothing" only=. sh -c true
only_warns() { exits_with 0 only=. true && says "$nothing"; }
check "without exitcode= it only says so" only_warns

# The launcher waits for the program, and must not come between it and its signals.
signalled() { # SIGNAL STATUS SCRIPT
    rm -f ready && mkfifo ready
    "$runner" leaks=0 exitcode=9 sh -c "$3" &
    read -r program <ready && kill "-$1" $! && status=0 && { wait $! || status=$?; } && [ "$status" -eq "$2" ]
}
check "a signal reaches the program's handler" signalled USR1 5 'trap "exit 5" USR1; echo $$ >ready; while :; do sleep 0.05; done'
check "the launcher dies of the program's signal" signalled TERM 143 'echo $$ >ready; exec sleep 50'
killed() { signalled KILL 137 'echo $$ >ready; exec sleep 50' | timeout 20 cat; }
check "SIGKILL ends the program too" killed
same_signals() {
    set -- env --ignore-signal=CHLD --block-signal=USR1
    "$@" grep 'Sig\(Blk\|Ign\)' /proc/self/status >expected &&
        "$@" "$runner" leaks=0 exitcode=9 grep 'Sig\(Blk\|Ign\)' /proc/self/status | diff expected -
}
check "the program inherits blocked and ignored signals" same_signals
lets_go() {
    rm -f closed && mkfifo closed &&
        "$runner" leaks=0 exitcode=9 sh -c 'exec >&- 3>&-; read -r line <closed' 3>&1 | { timeout 20 cat; ended=$? && echo >closed && exit $ended; }
}
check "the launcher keeps no pipe of the program's open" lets_go
tells_parent() { sh -c 'trap "exit 7" USR1; "$0" leaks=0 exitcode=9 sh -c "kill -USR1 \$PPID"; exit 1' "$runner" || [ $? -eq 7 ]; }
check "a signal from the program to its parent reaches the launcher's" tells_parent
check "a program that is stopped and continued by its own ID goes on" exits_with 5 leaks=0 exitcode=9 \
    sh -c '(while sleep 0.05; do kill -CONT $$; done) & kill -STOP $$; kill -KILL $!; exit 5'
build job "$sources/job.c"
for scene in $(scenes_of ./job); do
    check "$scene, with no runner" runs_quietly env RUNNER=env ./job "$scene"
    check "$scene" runs_quietly env RUNNER="$runner" ./job "$scene"
done

echo 'int shmget(void) { return -1; }' >no-shm.c
build no-shm.so -w -shared -fPIC no-shm.c
judged_alone() {
    capture env LD_PRELOAD=./no-shm.so "$runner" exitcode=9 ./misuse double_free
    [ "$status" -eq 9 ] && says "each program is judged alone" && says "double free"
}
check "with no shared memory, exitcode= still judges the program" judged_alone
