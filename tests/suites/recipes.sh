# The commands in docs/existing-projects.md, as they stand there, on the project in tests/runner.
root=$(pwd)
copy_tree
check "make install" make -C "$work/tree" install PREFIX="$work/prefix"
export PATH="$work/prefix/bin:$PATH" PKG_CONFIG_PATH="$work/prefix/lib/pkgconfig"

# follows HEADING STATUS PREPARATION...: runs the fenced block under that heading in a fresh copy.
follows() {
    heading=$1 expected=$2
    shift 2
    rm -rf "$work/app" && cp -R tests/runner/project "$work/app" && cd "$work/app" && "$@" || return 1
    awk -v heading="$heading" '/^#/ { here = substr($0, index($0, " ") + 1) == heading }
        /^```/ { fenced = !fenced; next } here && fenced' "$root/docs/existing-projects.md" >recipe
    capture sh -e recipe && [ "$status" -eq "$expected" ] &&
        says "text.c:5: mymalloc: leak of 30 bytes" && count_is 1 "mymalloc:"
}

check "the runner's recipe" follows "With mymalloc-run" 1 cp plain.mk Makefile
check "the recipe for make" follows make 0 cp plain.mk Makefile
check "the recipe for autoconf" follows autoconf 0 autoreconf -i
check "the recipe for CMake" follows CMake 0 true

# The library comes before the objects there, which an archive does not forgive by itself.
# shellcheck disable=SC2016 # for make
static_project() { printf 'app:\n\t$(CC) -static app.c text.c -o app\n' >Makefile; }
check "the recipe for make, with -static" follows make 0 static_project

under_a_comma() { # RECIPE PREPARATION...
    recipe=$1
    shift
    make -C "$work/tree" install PREFIX="$work/a,b" && PKG_CONFIG_PATH=$work/a,b/lib/pkgconfig &&
        follows "$recipe" 0 "$@" && ldd "$(find . -name app -type f)" | grep -F "$work/a,b/lib/mymalloc/"
}
check "the recipe for make, with a comma in PREFIX" under_a_comma make cp plain.mk Makefile
check "the recipe for CMake, likewise" under_a_comma CMake true

probes_need_care() {
    follows autoconf 0 autoreconf -i &&
        capture ./configure CC="cc -include mymalloc.h $(pkg-config --cflags mymalloc)" LIBS="$(pkg-config --libs mymalloc)" &&
        says "a probe went wrong"
}
check "configure does go wrong with the header" probes_need_care
