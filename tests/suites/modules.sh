# Each .c and .h compiles alone, and includes go one way.
library=$(find src -name '*.[ch]' | sort)
strict="-Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes"

# alone FILES FLAGS...: prints each file's first error.
# A variable follows each file, since ISO C allows no empty unit.
alone() {
    files=$1
    shift
    for file in $files; do
        printf '#include "%s"\nextern int not_empty;\n' "$file" |
            compile -Wno-unused-function -Wno-unused-const-variable "$@" -I. -fsyntax-only -x c - 2>"$work/err" ||
            echo "$file: $(sed -n 's/.*error: //p' "$work/err" | head -n 1)"
    done >"$work/failed"
    [ -n "$files" ] && ! grep . "$work/failed"
}

# in_build FLAGS...: the files of src that a build with these flags compiles.
in_build() { $CC -MM "$@" mymalloc.c | tr ' ' '\n' | grep '^src/.*\.c$' && find src -name '*.h'; }

# shellcheck disable=SC2086 # several words
for flags in "" -ffreestanding "-DMYMALLOC_QUICK=1 -DMYMALLOC_REPLACE=1" "-ffreestanding -DMYMALLOC_LEAN=1 -DMYMALLOC_INDEX=0" \
    "-fsanitize=kernel-address -DMYMALLOC_CHECK_ACCESS=1"; do
    check "each file of src compiles alone${flags:+, with $flags}" alone "$(in_build $flags)" $strict $flags
done
version=$(sed -n 's/^#define MYMALLOC_VERSION //p' mymalloc.h) # make gives the launcher this
check "each file of runner compiles alone" alone "$(find runner -name '*.[ch]' | sort)" -DMYMALLOC_VERSION="$version"

# includes FILES...: prints "FILE INCLUDED" for each of the project's own includes.
includes() {
    awk -F '"' '/^# *include "/ {
        path = FILENAME
        sub(/[^\/]*$/, "", path)
        path = path $2
        while (sub(/[^\/.]+\/\.\.\//, "", path)) continue
        print FILENAME, path
    }' "$@"
}
# shellcheck disable=SC2046 # several words
includes mymalloc.[ch] $(find src runner jalloc pool -name '*.[ch]') >"$work/includes"

# has_no_circle SCRIPT: among the includes, after sed has given the same name to what counts as one.
has_no_circle() { sed -E "$1" "$work/includes" | tsort 2>"$work/err" | grep -c . && ! grep . "$work/err"; }
check "no circle of includes between modules" has_no_circle 's,(/[a-z0-9_]+)\.[ch],\1,g'

# mymalloc.h holds the public types, and stands at the bottom with what it includes.
by_folder='s,src/(platform/target|interpose/[a-z_]+)\.h,mymalloc.h,g; s,(src/[a-z]+|runner/[a-z]+)/[^ ]*,\1,g'
check "no circle of includes between folders" has_no_circle "$by_folder"

in_listed_order() {
    includes src/modules.c | awk '{ split($2, parts, "/") } FILENAME == "-" { if (!(parts[2] in rank)) rank[parts[2]] = ++n; next }
        { split($1, own, "/") }
        (own[2] in rank) && (parts[2] in rank) && rank[parts[2]] > rank[own[2]] { print $1 " includes " $2; wrong = 1 }
        END { exit wrong || n == 0 }' - "$work/includes"
}
check "a folder uses only those above it in src/modules.c" in_listed_order

# ---- The two-file copy ----

mkdir "$work/two"
for file in mymalloc.h mymalloc.c; do awk -f tools/flatten.awk $file >"$work/two/$file"; done

no_line_is_repeated() {
    # shellcheck disable=SC2086 # several words
    sort mymalloc.[ch] $library >"$work/sources" && sort "$work"/two/* >"$work/copy" &&
        [ -s "$work/copy" ] && ! comm -13 "$work/sources" "$work/copy" | grep .
}
check "the two-file copy has no line more often than the sources" no_line_is_repeated

# Headers move in the copy, so every flag that switches one off is tried.
# shellcheck disable=SC2086 # several words
for flags in "" -ffreestanding -DMYMALLOC_NO_POOL=1 "-DMYMALLOC_QUICK=1 -DMYMALLOC_REPLACE=1" -DMYMALLOC_COMPAT=1 \
    "-DMYMALLOC_LEAN=1 -DMYMALLOC_INDEX=0" "-ffreestanding -DMYMALLOC_LEAN=1 -DMYMALLOC_INDEX=0"; do
    check "the two-file copy compiles${flags:+ with $flags}" compile -std=c99 -Wundef $strict $flags -c "$work/two/mymalloc.c" -o "$work/two.o"
done
for compiler in x86_64-w64-mingw32-gcc "arm-none-eabi-gcc --specs=picolibc.specs -DMYMALLOC_REPLACE=1" "avr-gcc -mmcu=atmega2560"; do
    have "${compiler%% *}" || continue
    CC=$compiler
    check "the two-file copy compiles with $CC" compile -std=c99 -c "$work/two/mymalloc.c" -o "$work/two.o"
done
