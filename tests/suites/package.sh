# Every way of getting the library, each with a client built and run outside the checkout.
requires git cmake pkg-config groff original-awk clang
root=$(pwd)
cp examples/leak.c "$work/client.c"
reports_leak() { capture "$1" && [ "$status" -eq 0 ] && says "client.c:16: mymalloc: leak of 96 bytes"; }

installs() { # SOURCE-FOLDER
    prefix="$work/a prefix"
    make -C "$1" install PREFIX="$prefix" && "$prefix/bin/memgrind" --runs 1 && cd "$work" &&
        eval "$CC -include mymalloc.h client.c $(PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs mymalloc) -o client" &&
        reports_leak ./client && [ -z "$(find "$prefix" -name malloc.h)" ] &&
        $CC -fsyntax-only "$prefix/share/mymalloc/mymalloc.c" && cmp "$1/tools/mymalloc.gdb" "$prefix/share/mymalloc/mymalloc.gdb" &&
        for port in "$1"/ports/freertos/*.c; do
            [ ! -e "$port" ] || $CC -fsyntax-only -I"$1/tests/firmware/kernel" "$prefix/share/mymalloc/${port#"$1"/}" || return 1
        done &&
        groff -man -t -ww -z "$prefix"/share/man/man?/* 2>man.log && [ ! -s man.log ] &&
        make -C "$1" uninstall PREFIX="$prefix" && [ -z "$(find "$prefix" -type f -o -name mymalloc)" ]
}

# The clone is made as git for Windows would, and the scripts get the awk of macOS.
git clone -q -c core.autocrlf=true "file://$root" "$work/clone"
check "a clone with core.autocrlf has no carriage returns" lacks "$(printf '\r')" git -C "$work/clone" grep -I ''
check "its tests run" sh "$work/clone/tests/run.sh" programs
mkdir "$work/bin" && ln -s "$(command -v original-awk)" "$work/bin/awk" && PATH=$work/bin:$PATH
check "make install from a git URL" installs "$work/clone"

has_synopsis() { # of every function that the compiler finds in the header
    gcc -aux-info "$work/declared" -fsyntax-only -x c mymalloc.h &&
        sed -n 's/^.. mymalloc\.h:[^(]*[ *]\([a-z_]*\) (.*/\1/p' "$work/declared" | grep . >"$work/functions" &&
        sed -n '/^.SH SYNOPSIS/,/^.SH DESCRIPTION/p' "$work/clone/build/man3/mymalloc.3" >"$work/synopsis" &&
        while read -r function; do grep "[ *]$function(" "$work/synopsis" || return 1; done <"$work/functions"
}
check "mymalloc(3) has every prototype" has_synopsis

from_archive() { make -C "$work/clone" dist && tar -C "$work" -xzf "$work"/clone/mymalloc-*.tar.gz && installs "$work"/mymalloc-*; }
check "make install from the archive" from_archive

two_files() {
    mkdir -p "$work/two" && cp "$work"/clone/build/two-file/* "$work/client.c" "$work/two" && cd "$work/two" &&
        $1 -std=c99 -O2 -Wall -Wextra -Werror -include mymalloc.h client.c mymalloc.c -o client &&
        reports_leak ./client && $1 -ffreestanding -Wall -Wextra -Werror -c mymalloc.c &&
        $1 -DMYMALLOC_NO_POOL=1 -Wall -Wextra -Werror -c mymalloc.c
}
check "the two-file copy with gcc" two_files gcc
check "the two-file copy with clang" two_files clang

# As an IDE does: every .c in the folder, with none of the checkout at hand.
freertos_folder() {
    cp -R "$work/clone/build/freertos" "$work/ide" && [ "$(cd "$work/ide" && echo *)" = "heap_mymalloc.c mymalloc.h" ] &&
        compile -I tests/firmware/kernel "$work"/ide/*.c tests/firmware/freertos.c tests/firmware/board.c -o "$work/port" &&
        "$work/port"
}
check "build/freertos can be compiled whole" freertos_folder

staged() {
    make -C "$work/clone" install DESTDIR="$work/stage" PREFIX=/opt/m CC=clang CFLAGS="-O1 -DMYMALLOC_HEAP_SIZE=9000" &&
        cd "$work" && grep -qx prefix=/opt/m stage/opt/m/lib/pkgconfig/mymalloc.pc &&
        echo 'int main(void) { return mymalloc_stats().largest_free != 8995; }' >size.c || return 1
    set -- -Istage/opt/m/include -include mymalloc.h size.c stage/opt/m/lib/libmymalloc.a -o size
    $CC "$@" && ./size && $CC -DMYMALLOC_HEAP_SIZE=9000 -DMYMALLOC_COMPAT=1 "$@" && ./size || return 1
    for flag in MYMALLOC_HEAP_SIZE=4096 MYMALLOC_ALIGN=4 MYMALLOC_LEAN=1 'MYMALLOC_LOCK()=0'; do
        capture "$CC" "-D$flag" "$@" && [ "$status" -ne 0 ] && says "${flag%%[=(]*} differs" || return 1
    done
}
check "DESTDIR, CC and CFLAGS are honoured, and other flags refused" staged

# Flags that are meant for the library must stop neither the shared library nor the runner.
installs_with() { # MAKE-ARGUMENTS...
    make -C "$work/clone" install PREFIX="$work/with" CFLAGS=-O0 "$@" && cd "$work" &&
        $CC -g client.c -o client && capture with/bin/mymalloc-run ./client && says "client.c:16: mymalloc: leak of"
}
check "make install with a static compiler" installs_with "CC=gcc -static"
check "make install with a sanitizer in CC" installs_with "CC=clang -fsanitize=undefined" LDFLAGS=-Wl,--no-undefined
check "make install with the header and flags in CFLAGS" installs_with "CFLAGS=-include mymalloc.h -D MYMALLOC_LEAN=1"

# The name that a program passes comes back as the same pointer, though the library is shared.
stays_visible() {
    installs_with CFLAGS=-fvisibility=hidden && cat >name.c <<END &&
int main(void) {
    static const char name[] = "name";
    struct mymalloc_block block = {0};
    return !(mymalloc(1, name, 1) && mymalloc_walk(&block) && block.file == name);
}
END
        eval "$CC -include mymalloc.h name.c $(PKG_CONFIG_PATH=with/lib/pkgconfig pkg-config --cflags --libs mymalloc) -o name" && ./name
}
check "make install with hidden visibility" stays_visible

# ---- Shared libraries: see tests/systems/shared_program.c ----
cp tests/systems/shared_*.c "$work"

# One leak, of the last plugin's block, shows that there was a heap of ours and that it was checked.
leaks_once() { capture "$@" && [ "$status" -eq 0 ] && count_is 1 mymalloc: && says "leak of 10 bytes in 1 block"; }

shares_heap() { # PROGRAM-FLAGS LINK-FLAGS...
    program_flags=$1
    shift
    cd "$work" || return 1
    for library in first:first second:second plugin:make other:make; do
        $CC -shared -fPIC -include mymalloc.h -DNAME=${library#*:} shared_library.c "$@" -o "lib${library%:*}.so" || return 1
    done
    $CC -include mymalloc.h "$program_flags" shared_program.c "$@" -ldl -o program &&
        $CC -include mymalloc.h -DLINKED shared_program.c ./libfirst.so ./libsecond.so "$@" -ldl -o linked &&
        runs_quietly ./program ./libplugin.so ./libother.so && runs_quietly ./linked ./libplugin.so ./libother.so &&
        MYMALLOC_OPTIONS=stats=1 capture ./linked ./libplugin.so && count_is 1 statistics &&
        $CC -DWITHOUT_US shared_program.c -ldl -o host
}

make -s -C "$work/clone" install PREFIX="$work/prefix"
installed=$(PKG_CONFIG_PATH=$work/prefix/lib/pkgconfig pkg-config --cflags --libs mymalloc)
# shellcheck disable=SC2086 # several words
{
    check "one heap through pkg-config, with libraries and plugins" shares_heap -O0 $installed
    check "one heap for two plugins of a host without us" leaks_once "$work/host" "$work/libplugin.so" "$work/libother.so"
    statically() { $CC -static -include mymalloc.h "$work/client.c" $installed -o "$work/static" && reports_leak "$work/static"; }
    check "pkg-config's flags work with -static" statically

    own_pool() { # FLAGS...
        cd "$work" && printf '%s\n' 'int free_pool(int *pool) { free(pool); return 7; }' 'long my_malloc(void) { return 7; }' \
            'int main(void) { return free_pool(malloc(4)) != 7 || my_malloc() != 7; }' >own.c &&
            capture $CC -include mymalloc.h own.c $installed -o own && says -DMYMALLOC_NO_POOL=1 &&
            $CC "$@" -DMYMALLOC_NO_POOL=1 -include mymalloc.h own.c $installed -o own && runs_quietly ./own
    }
    our_pool() { # FLAGS...
        cd "$work" && echo 'int main(void) { create_pool(9); return !my_malloc(9); }' >ours.c &&
            $CC "$@" -include mymalloc.h ours.c $installed -o ours && runs_quietly ./ours
    }
    # The linker leaves out a library that nothing calls, unless it is told not to.
    idle() { # FLAGS...
        cd "$work" && echo 'int main(void) { return 0; }' >idle.c && $CC -include mymalloc.h idle.c "$@" -o idle &&
            MYMALLOC_OPTIONS=stats=1 capture ./idle && count_is 1 statistics
    }
    for link in -pie -static; do
        check "the installed header lets a program have its own free_pool, $link" own_pool $link
        check "and others still have ours, $link" our_pool $link
        check "stats=1 with no call of malloc, through pkg-config, $link" idle $link $installed
    done
    check "and with the archive" idle -Wl,-u,mymalloc -I"$work/prefix/include" "$work/prefix/lib/libmymalloc.a"
}
check "one heap through the archive, with -rdynamic for plugins" shares_heap -rdynamic -I"$work/prefix/include" -L"$work/prefix/lib" -lmymalloc
check "a plugin with the only copy of the archive can be closed" leaks_once "$work/host" "$work/libplugin.so"

cmake_shares_heap() { # OPTION
    mkdir "$work/$1" && cd "$work/$1" && cat >CMakeLists.txt <<END &&
cmake_minimum_required(VERSION 3.14)
project(user C)
set(CMAKE_C_VISIBILITY_PRESET hidden)
add_subdirectory($work/clone mymalloc)
set(CMAKE_C_VISIBILITY_PRESET default)
add_executable(host ../shared_program.c)
target_compile_definitions(host PRIVATE WITHOUT_US)
target_link_libraries(host dl)
link_libraries(mymalloc::interpose dl)
foreach(name first second)
    add_library(\${name} SHARED ../shared_library.c)
    target_compile_definitions(\${name} PRIVATE NAME=\${name})
endforeach()
add_library(plugin MODULE ../shared_library.c)
add_library(other MODULE ../shared_library.c)
add_executable(program ../shared_program.c)
add_executable(linked ../shared_program.c)
target_compile_definitions(linked PRIVATE LINKED)
target_link_libraries(linked first second)
END
        cmake -B out "-DMYMALLOC_SHARED=$1" . && cmake --build out && cd out &&
        runs_quietly ./program ./libplugin.so ./libother.so && runs_quietly ./linked ./libplugin.so ./libother.so &&
        { [ "$1" = OFF ] || leaks_once ./host ./libplugin.so ./libother.so; }
}
check "one heap through CMake, with libraries and plugins" cmake_shares_heap OFF
check "with MYMALLOC_SHARED, in a host without us too" cmake_shares_heap ON

# ---- CMake ----
with_cmake() { # NAME LINES
    mkdir "$work/$1" && cd "$work/$1" && cp ../client.c . &&
        printf '#include "mymalloc.h"\nint main(void) { return mymalloc_check(); }\n' >direct.c &&
        printf '%s\n' "cmake_minimum_required(VERSION 3.14)" "project(user C)" "$2" \
            "add_executable(client client.c)" "target_link_libraries(client mymalloc::interpose)" \
            "add_executable(direct direct.c)" "target_link_libraries(direct mymalloc::mymalloc)" >CMakeLists.txt &&
        cmake -B out . && cmake --build out && reports_leak out/client && out/direct
}
git clone -q "$work/clone" "$work/a, b"
check "CMake's add_subdirectory" with_cmake subdirectory "add_subdirectory(\"$work/a, b\" mymalloc)"
check "CMake's FetchContent" with_cmake fetched "include(FetchContent)
FetchContent_Declare(mymalloc GIT_REPOSITORY file://$root GIT_TAG $(git rev-parse HEAD))
FetchContent_MakeAvailable(mymalloc)"

# Microsoft's headers are not to be had here, so this is freestanding, and is only compiled.
with_clang_cl() {
    mkdir "$work/cl" && cd "$work/cl" && echo 'void *take(void) { return malloc(1); }' >take.c &&
        printf '%s\n' "cmake_minimum_required(VERSION 3.14)" "project(user C)" "add_subdirectory($work/clone mymalloc)" \
            "add_library(take OBJECT take.c)" "target_link_libraries(take mymalloc::interpose)" >CMakeLists.txt &&
        cmake -B out -DCMAKE_SYSTEM_NAME=Windows -DCMAKE_C_COMPILER=clang-cl-14 -DCMAKE_AR="$(command -v llvm-lib-14)" \
            -DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY -DCMAKE_C_FLAGS="/WX /clang:-ffreestanding" . &&
        cmake --build out && llvm-nm out/CMakeFiles/take.dir/take.c.obj | grep 'U mymalloc$'
}
have clang-cl-14 && check "CMake's interpose target with clang-cl" with_clang_cl
