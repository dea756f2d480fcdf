# fork, exec, shared libraries and signals.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016 # part of suites/runner.sh; some $ are for other shells
build processes -pthread "$sources/processes.c" -ldl
build first.so -shared -fPIC "$sources/plugin.c"
cp "$sources/plugin.c" second.c
build second.so -shared -fPIC -I"$sources" second.c
build linked -pthread "$sources/processes.c" -Wl,--no-as-needed ./first.so -ldl

for scene in forked_worker fork_among_threads plugin_holds_blocks; do check "no report for $scene" quiet exitcode=9 ./processes $scene; done
check "a fork handler that allocates, registered before ours" quiet exitcode=9 ./linked fork_among_threads

each_is_named() {
    run ./processes both_leak && read -r parent child <out && errors_are <<END
$(at child): mymalloc: leak of 22 bytes in 1 block (in processes, process $child)
$(at parent): mymalloc: leak of 11 bytes in 1 block (in processes, process $parent)
END
}
check "reports say which process they are from" each_is_named
descendant() { run ./processes deep_family && count_is 1 mymalloc: && says "$(at descendant): mymalloc: leak of 44 bytes"; }
check "a distant descendant's leak has its line" descendant
admits() { exits_with 9 exitcode=9 ./processes ptrace_forbidden && says "leaks were not checked" && count_is 0 "leak of"; }
check "threads that can't be stopped are no silent pass" admits
after_exec() { run leaks=0 sh -c './misuse double_free; exec ./misuse overrun' && grep -q 'double free.*(in misuse, process [0-9]*)$' err && says overrun; }
check "programs that it runs are checked" after_exec

lets_go_of_pipe() {
    rm -f release && mkfifo release || return
    "$runner" "$@" ./processes becomes_daemon 2>&1 | timeout 20 cat
    ended=$?
    timeout 20 sh -c 'echo >release' && [ $ended -eq 0 ]
}
check "a daemon lets go of its caller's pipe" lets_go_of_pipe
check "under exitcode= too" lets_go_of_pipe exitcode=9
still_heard() { "$runner" ./processes child_redirects_errors 2>&1 | grep -F "$(at redirected): mymalloc: leak of 55 bytes"; }
check "a child that redirects standard error still reports to the pipe" still_heard
# shellcheck disable=SC2094 # the reader opens the FIFO only to close it
no_reader() {
    rm -f errors && mkfifo errors || return
    { : <errors; } | "$runner" ./processes leaks_and_prints 2>errors >out && [ "$(cat out)" = output ]
}
check "a report to a pipe with no reader doesn't kill the program" no_reader

unloaded() {
    run ./processes unloaded_plugins && errors_are <<END
$(at plugin): mymalloc: leak of 48 bytes in 2 blocks
second.c:$(at plugin | cut -d: -f2): mymalloc: leak of 24 bytes in 1 block
END
}
check "unloaded plugins' leaks keep their lines" unloaded

destructor_runs() { run leaks=all exitcode=9 ./linked both_leak && [ "$(grep -c destructor out)" -eq 2 ] && count_is 0 "12345 bytes"; }
check "a library's destructor runs before the report" destructor_runs

exits_cleanly() { for _ in $(seq 100); do quiet ./processes "$1" || return; done; }
for scene in exit_from_signal exit_from_signal_after_thread; do check "$scene, 100 times" exits_cleanly $scene; done

build own_names -std=c99 "$root/tests/programs/own_names.c"
own_names() { run map=own.txt ./own_names && [ "$status" -eq 0 ] && grep -q "own_names.c:.*leak of 5 bytes" err && [ -s own.txt ]; }
check "a program may have its own open, write and so on" own_names

build header -pthread -include "$root/mymalloc.h" "$sources/leaks.c" "$root/mymalloc.c"
own_heap() { run ./header several_sizes && count_is 3 "leak of"; }
check "a program built with the header keeps its own heap" own_heap
