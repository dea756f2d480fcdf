# Every way of getting the library, each with a client built and run outside the checkout.
root=$(pwd)
cp examples/leak.c "$work/client.c"
reports_leak() { capture "$1" && [ "$status" -eq 0 ] && says "client.c:16: mymalloc: leak of 96 bytes"; }

installs() { # SOURCE-FOLDER
    prefix="$work/a prefix"
    make -C "$1" install PREFIX="$prefix" && "$prefix/bin/memgrind" --runs 1 && cd "$work" &&
        eval "$CC -include mymalloc.h client.c $(PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs mymalloc) -o client" &&
        reports_leak ./client && [ -z "$(find "$prefix" -name malloc.h)" ] &&
        groff -man -t -ww -z "$prefix/share/man/man3/mymalloc.3" 2>man.log && [ ! -s man.log ] &&
        make -C "$1" uninstall PREFIX="$prefix" && [ -z "$(find "$prefix" -type f)" ]
}

git clone -q "file://$root" "$work/clone"
check "make install from a git URL" installs "$work/clone"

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

with_cmake() { # NAME LINES
    mkdir "$work/$1" && cd "$work/$1" && cp ../client.c . &&
        printf '#include "mymalloc.h"\nint main(void) { return mymalloc_check(); }\n' >direct.c &&
        printf '%s\n' "cmake_minimum_required(VERSION 3.14)" "project(user C)" "$2" \
            "add_executable(client client.c)" "target_link_libraries(client mymalloc::interpose)" \
            "add_executable(direct direct.c)" "target_link_libraries(direct mymalloc::mymalloc)" >CMakeLists.txt &&
        cmake -B out . && cmake --build out && reports_leak out/client && out/direct
}
check "CMake's add_subdirectory" with_cmake subdirectory "add_subdirectory($work/clone mymalloc)"
check "CMake's FetchContent" with_cmake fetched "include(FetchContent)
FetchContent_Declare(mymalloc GIT_REPOSITORY file://$root GIT_TAG $(git rev-parse HEAD))
FetchContent_MakeAvailable(mymalloc)"
