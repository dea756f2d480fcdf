#!/bin/sh
# Writes mymalloc-VERSION.tar.gz, and the two-file copy in build/two-file.
set -e
cd "$(dirname "$0")/.."
name=mymalloc-$1

rm -rf build/two-file "build/$name"
mkdir -p build/two-file "build/$name"
for file in mymalloc.h mymalloc.c; do awk -f tools/flatten.awk $file >build/two-file/$file; done

cp -R .ci .clang-format .clang-tidy .gitattributes .gitignore CMakeLists.txt Makefile README.md bench docs \
    examples jalloc memgrind.c mymalloc.c mymalloc.h pool readme.pdf runner src testplan.txt tests tools "build/$name"
[ ! -d ports ] || cp -R ports "build/$name"
tar -C build -czf "$name.tar.gz" "$name"
rm -rf "build/$name"
echo "wrote $name.tar.gz, build/two-file/mymalloc.h and build/two-file/mymalloc.c"
