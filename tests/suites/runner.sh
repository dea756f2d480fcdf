# mymalloc-run and MYMALLOC_REPLACE, for Linux with glibc. The tests run in $work.
root=$(pwd) sources=$root/tests/runner
mkdir "$work/project" && cp -R Makefile mymalloc.[ch] src runner tools "$work/project"
strict="-O2 $warnings -Wpedantic -Wshadow -Wconversion -Wcast-qual -Wundef -Wstrict-prototypes -Wmissing-prototypes -Wvla"
for compiler in powerpc-linux-gnu-gcc clang "$CC"; do
    check "the runner builds with $compiler" make -C "$work/project" build/mymalloc-run CC="$compiler" CFLAGS="$strict"
done
runner=$work/project/build/mymalloc-run
cd "$work" || exit

run() { capture timeout 100 "$runner" "$@"; }
quiet() { run "$@" && is_quiet; }

# at NAME: the file and line that are marked @NAME.
at() { grep -nE "@$1( |\$)" "$sources"/*.c* | cut -d: -f1,2; }

first="launcher leaks reports processes" # the others use what these build
# shellcheck source=/dev/null
for part in $first; do . "$sources/$part.sh"; done
for script in "$sources"/*.sh; do
    # shellcheck source=/dev/null
    case " $first " in *" $(basename "$script" .sh) "*) ;; *) . "$script" ;; esac
done
