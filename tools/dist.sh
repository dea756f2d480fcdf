#!/bin/sh
# Writes mymalloc-VERSION.tar.gz, the two-file copy in build/two-file, and the FreeRTOS port in build/freertos.
set -e
cd "$(dirname "$0")/.."
name=mymalloc-$1

rm -rf build/two-file build/freertos "build/$name"
mkdir -p build/two-file build/freertos "build/$name"
for file in mymalloc.h mymalloc.c; do awk -f tools/flatten.awk $file >build/two-file/$file; done

# An IDE compiles every .c in a folder, so the library is written into the port in place of its #include.
cp build/two-file/mymalloc.h build/freertos
sed -e '/^#include ".*mymalloc\.c"/{' -e 'r build/two-file/mymalloc.c' -e 'd' -e '}' \
    ports/freertos/heap_mymalloc.c >build/freertos/heap_mymalloc.c

cp -R .ci .clang-format .clang-tidy .gitattributes .gitignore CMakeLists.txt Makefile README.md bench docs \
    examples jalloc memgrind.c mymalloc.c mymalloc.h pool ports readme.pdf runner src testplan.txt tests tools "build/$name"
tar -C build -czf "$name.tar.gz" "$name"
rm -rf "build/$name"
echo "wrote $name.tar.gz, build/two-file/ and build/freertos/"
