# macOS, for both processors. zig brings Apple's headers and a linker. Nothing can be run, so the
# symbols show where calls go.
requires zig llvm-nm
root=$(pwd)
export ZIG_GLOBAL_CACHE_DIR="$work/cache" ZIG_LOCAL_CACHE_DIR="$work/cache"
family='malloc|free|calloc|realloc|aligned_alloc|free_sized|free_aligned_sized|reallocarray|reallocf|memalign'
family="$family|posix_memalign|malloc_size|strdup|strndup|getline|getdelim|asprintf|vasprintf|realpath|getcwd"

needs() { llvm-nm --undefined-only "$1" >"$work/needed" && grep -Eq "$2" "$work/needed"; }

# compiles_to_us SOURCE FLAGS...: its object calls us, and none of the C library's family.
compiles_to_us() {
    source=$1
    shift
    case $source in *header_*) ;; *) set -- -include mymalloc.h "$@" ;; esac
    # shellcheck disable=SC2046 # a client's first line lists its flags
    compile $(sed -n '1s/.*flags:\(.*\)\*\//\1/p' "$source") "$@" -c "$source" -o "$work/client.o" &&
        needs "$work/client.o" '^ *_my' && ! grep -E "^ *_?($family)(\\$.*)?\$" "$work/needed"
}

links_to_us() { compiles_to_us "$@" && compile "$work/client.o" "$work/library.o" -o "$work/client"; }

for target in aarch64-macos x86_64-macos; do
    CC="zig cc -target $target"
    build library.o -std=c99 -O2 -Wpedantic -Wshadow -Wconversion -c mymalloc.c
    for flags in -O0 "-O2 -DMYMALLOC_COMPAT=1"; do
        for source in tests/clients/*.c; do
            # shellcheck disable=SC2086 # several words
            check "$source for $target with $flags" links_to_us "$source" $flags
        done
    done
    for source in memgrind.c examples/*.c; do check "$source for $target" links_to_us "$source" -O2 -w; done
    # Linking Apple's C++ library would mean building it first.
    for source in tests/clients/*.cpp; do CC="zig c++ -target $target" check "$source for $target" compiles_to_us "$source" -std=c++17; done
    check "the library calls the realpath that allocates" needs "$work/library.o" '_realpath.DARWIN_EXTSN'
done

# shellcheck disable=SC2046 # several words
installs() {
    copy_tree && make -C "$work/tree" install CC="$CC" AR=llvm-ar CFLAGS="-O1 $warnings" PREFIX="$work/prefix" && cd "$work" &&
        [ -s prefix/lib/mymalloc/libmymalloc.dylib ] &&
        $CC -include mymalloc.h "$root/tests/clients/gnu_source.c" -o installed \
            $(PKG_CONFIG_PATH=prefix/lib/pkgconfig pkg-config --cflags --libs mymalloc) &&
        needs installed _mymalloc_strdup
}
check "make install for macOS, and a client of its shared library" installs

for source in tests/unit/*.c tests/programs/*.c pool/*.c jalloc/jalloc.c; do
    check "$source, which make test needs, compiles for macOS" compile -Ipool -c "$source" -o "$work/test.o"
done
