# mymalloc-run and MYMALLOC_REPLACE, for Linux with glibc. Each script in tests/runner is a part, and
# PARTS="leaks owners" runs only those.
. tests/support/runner.sh
[ -n "$PARTS$runner_flags" ] || for compiler in powerpc-linux-gnu-gcc clang; do
    have "$compiler" && check "the runner builds with $compiler" runner_builds "$compiler"
done
check "the runner builds with $CC" runner_builds "$CC"

# Every part may run these.
build misuse "$sources/misuse.c"
build leaks -pthread "$sources/leaks.c"
build right -pthread "$sources/right.c" "${readline:--lreadline}" -ldl

for part in ${PARTS:-$(cd "$sources" && printf '%s\n' *.sh)}; do
    # shellcheck source=/dev/null
    . "$sources/${part%.sh}.sh"
done
