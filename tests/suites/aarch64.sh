# mymalloc-run's library on aarch64, under QEMU's user mode. That has no ptrace, so scenes that start a
# thread are left out; and the launcher can't start a program there, so the library is preloaded.
requires aarch64-linux-gnu-gcc qemu-aarch64
. tests/support/runner.sh
CC=aarch64-linux-gnu-gcc CFLAGS=
check "the runner builds with $CC" runner_builds $CC
mkdir tools && ln -s "$(command -v aarch64-linux-gnu-addr2line)" tools/addr2line && PATH=$work/tools:$PATH

run() { # OPTIONS... PROGRAM ARGUMENTS...
    options=
    while [ "${1#*=}" != "$1" ]; do options=$options$1, && shift; done
    MYMALLOC_OPTIONS=$options capture timeout 100 qemu-aarch64 \
        -L /usr/aarch64-linux-gnu -E "LD_PRELOAD=$work/project/build/libmymalloc-run.so" "$@"
}

echo '#include <stdlib.h>
int main(void) { char *name = malloc(10); name[0] = 0; }' >main.c
build main main.c
lost_by_main() { run exitcode=9 ./main && [ "$status" -eq 9 ] && says "main.c:2: mymalloc: leak of 10 bytes in 1 block"; }
check "a block that main lost, on aarch64" lost_by_main

whole_stack() {
    run stack=64 ./leaks varying_frames && count_is 1 "leak of" && says "$(at wrapper): mymalloc: leak of 1000 bytes" &&
        [ "$(sed -n 3p err)" = "$(at varied): note: called from here, in varying_frames" ] && count_is 0 +0x
}
for flags in -O0 "-O2 -mbranch-protection=standard"; do
    # shellcheck disable=SC2086 # several words
    build leaks $flags -pthread "$sources/leaks.c"
    for scene in through_wrapper several_sizes from_library ring names_of_freed_nodes; do
        check "the bytes lost by $scene, on aarch64 with $flags" loses_as_it_says $scene
    done
    check "callers through frames that vary, on aarch64 with $flags" whole_stack
done

build right -O2 -DNO_READLINE -pthread "$sources/right.c"
for scene in main_thread_local stack_at_exit register_at_exit thread_specific exit_from_coroutine; do
    check "no report for $scene, on aarch64" quiet exitcode=9 ./right $scene
done

build endings -w -pthread "$sources/endings.c"
trap_is_reported() { run ./endings trapped && says "$(at trapped): mymalloc: crash: SIGTRAP" && says "$(at overrun_first): mymalloc: overrun"; }
check "an overrun and then __builtin_trap, on aarch64" trap_is_reported
