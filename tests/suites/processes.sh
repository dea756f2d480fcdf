# Whole processes on Linux: fork, signals, shared libraries, and where reports go.
build library.o -O1 -c mymalloc.c
set -- -pthread -rdynamic tests/programs/processes.c "$work/library.o" -ldl
build processes "$@"
scene() { MYMALLOC_OPTIONS=$2 capture "$work/processes" "$1"; }
quiet_scene() { scene "$@" && is_quiet; }

worker() {
    scene worker exitcode=9 && [ "$(cat "$work/out")" = "0 9" ] && errors_are <<END
parent.c:1: mymalloc: free of ADDRESS, which is not from malloc
child.c:1: mymalloc: leak of 7 bytes in 1 block
END
}
check "a forked child answers only for itself" worker
check "exit from a signal handler" quiet_scene signal_alone leaks=0,exitcode=9
check "exit from a signal handler, with a thread" quiet_scene signal_with_thread leaks=0,exitcode=9
check "an earlier fork handler may allocate" quiet_scene fork_handlers

check "fork, while threads are busy with streams" quiet_scene fork_while_reading
build libjournal.so -shared -fPIC -pthread tests/programs/journal.c
build journal "$@" -Wl,--no-as-needed "$work/libjournal.so"
check "fork, while a library's handler waits for a thread in fopen" "$work/journal" fork_while_writing

# shellcheck disable=SC3045 # every common sh has it
ulimit -c 0
dies_of() { scene "$2" "$3" && [ "$(kill -l "$status")" = "$1" ] && count_is 1 "mymalloc: overrun" && says path.c:1; }
check "an overrun is reported at a crash" dies_of SEGV overrun_then_crash
check "and at abort" dies_of ABRT overrun_then_abort
check "abort=1 leaves a crash its own signal" dies_of SEGV overrun_then_crash abort=1
dies_quietly() { capture "$@" && [ "$(kill -l "$status")" = SEGV ] && ! says mymalloc:; }
check "a handler for reports is not called at a crash" dies_quietly "$work/processes" crash_with_report_handler
build own_lock -pthread tests/programs/own_lock.c
check "a crash doesn't wait for the user's lock" dies_quietly "$work/own_lock" crash
check "nor does exit from a signal that comes as it is taken" "$work/own_lock" exit
build own_lock_replaced -pthread -DMYMALLOC_REPLACE=1 tests/programs/own_lock.c
check "the pool doesn't take that lock twice under MYMALLOC_REPLACE" env MYMALLOC_OPTIONS=pedantic=1 "$work/own_lock_replaced" pool
handles_its_own() { scene "$1" && [ "$status" -eq 42 ] && [ ! -s "$work/err" ]; }
check "a program's own handler is left alone" handles_its_own handler_before_malloc
check "and a later one takes the place of ours" handles_its_own handler_after_malloc

# The plugin has the only copy of the library, so a handler that stayed would point at nothing.
handlers_go() {
    cat >"$work/host.c" <<'END'
#include <dlfcn.h>
#include <signal.h>
static int is_default(void) { struct sigaction now; return !sigaction(SIGSEGV, 0, &now) && now.sa_handler == SIG_DFL; }
int main(int argc, char **argv)
{
    void *plugin = dlopen(argv[argc - 1], RTLD_NOW);
    ((void *(*)(void))dlsym(plugin, "make"))();
    return is_default() || dlclose(plugin) || !is_default();
}
END
    compile -shared -fPIC tests/programs/plugin.c mymalloc.c -o "$work/whole.so" &&
        compile "$work/host.c" -ldl -o "$work/host" && "$work/host" "$work/whole.so"
}
check "our handlers are gone after dlclose" handlers_go

counted_together() { scene many_failures && count_is 6 "insufficient memory" && says "20000 in all"; }
check "20,000 failures of different sizes from one line are counted together" counted_together

idle() { MYMALLOC_OPTIONS=stats=1 capture "$work/processes" && count_is 1 statistics; }
check "stats=1 in a program that never calls malloc" idle

wide() { scene wide && says "a.c:2: mymalloc: double free" && says before && says after; }
check "reports reach a wide stream, and leave it wide" wide

in_memory() { scene memory_stream && is_quiet && grep -q "a.c:2: mymalloc: double free" "$work/out"; }
check "reports reach a stream in memory" in_memory

# The program's own functions abort.
own_names() { # COMPILER FLAGS...
    "$@" -std=c99 -include mymalloc.h tests/programs/own_names.c mymalloc.c -o "$work/own_names" &&
        MYMALLOC_OPTIONS="map='$work/own.txt'" capture "$work/own_names" && [ "$status" -eq 0 ] &&
        says "leak of 5 bytes" && grep -q own_names.c "$work/own.txt"
}
for compiler in gcc "gcc -static" "gcc -O2 -DMYMALLOC_REPLACE=1" clang musl-gcc; do
    have "${compiler%% *}" || continue
    # shellcheck disable=SC2086 # several words
    check "a program may have its own open, write and so on, with $compiler" own_names $compiler
done

build plugin.so -shared -fPIC tests/programs/plugin.c
unloaded() {
    PLUGIN=$work/plugin.so scene plugin && [ "$status" -eq 0 ] &&
        says "plugin.c:9: mymalloc: leak of 24 bytes" && says "host.c:2: mymalloc: double free" && says ":1: note: freed here"
}
check "reports outlive the plugin that they name" unloaded

build libkeeper.so -shared -fPIC -DKEEPS_A_BLOCK tests/programs/plugin.c
build keeper "$@" -Wl,--no-as-needed "$work/libkeeper.so"
keeper() { MYMALLOC_OPTIONS=exitcode=9 capture "$work/keeper" "$2" && [ "$status" -eq "$1" ] && grep -q closed "$work/out" && ! says "10 bytes"; }
check "a shared library may free in its destructor" keeper 0 fork_handlers
check "that destructor runs before exitcode= ends the process" keeper 9 wide

logs() {
    cd "$work" && echo earlier >log && quiet_scene wandering_log log=log,stats=1 && cp log err &&
        says earlier && count_is 2 "not from malloc" && says "errors        2"
}
check "log= appends, wherever the program goes and whatever it closes" logs

no_log() { scene wide log=/no/such/folder/log && says "can't write the log" && says "double free"; }
check "a log that can't be written is reported, and so are the faults" no_log

full_log() { scene wandering_log log=/dev/full && count_is 1 "can't write the log to /dev/full" && says "a.c:1: mymalloc: free of"; }
check "so is a log that fills up" full_log
check "a report to a broken pipe raises no SIGPIPE" quiet_scene broken_pipe
over_limit() { scene size_limit "log='$work/limited'" && [ "$status" -eq 0 ] && says "can't write the log"; }
check "a log past the file size limit raises no SIGXFSZ" over_limit
waits() { "$work/processes" full_pipe >"$work/err" && count_is 2000 "not from malloc"; }
check "a non-blocking standard error loses no report" waits

build lean -DMYMALLOC_LEAN=1 -pthread tests/programs/processes.c mymalloc.c -ldl
lean_worker() { MYMALLOC_OPTIONS=exitcode=9 capture "$work/lean" worker && count_is 1 leak; }
check "the child of a lean build answers only for itself" lean_worker
