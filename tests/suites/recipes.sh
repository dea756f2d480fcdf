# The commands in docs/existing-projects.md, as they stand there, on the project in tests/runner.
root=$(pwd)
mkdir "$work/source" && cp -R Makefile ./*.[ch] docs jalloc pool runner src tools "$work/source"
check "make install" make -C "$work/source" install PREFIX="$work/prefix"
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

check "the runner's recipe" follows "With the runner" 1 cp plain.mk Makefile
check "the recipe for make" follows make 0 cp plain.mk Makefile
check "the recipe for autoconf" follows autoconf 0 autoreconf -i
check "the recipe for CMake" follows CMake 0 true

probes_need_care() {
    follows autoconf 0 autoreconf -i &&
        capture ./configure CC="cc -include mymalloc.h $(pkg-config --cflags mymalloc)" LIBS="$(pkg-config --libs mymalloc)" &&
        says "a probe went wrong"
}
check "configure does go wrong with the header" probes_need_care
