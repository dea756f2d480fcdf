# Each .c and .h compiles alone, includes go one way, and tools use the library only by src/tool.h.
requires gcc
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
includes mymalloc.[ch] $(find src runner ports jalloc pool -name '*.[ch]') >"$work/includes"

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

# ---- mymalloc-run and the ports ----

tools=$(find runner ports -name '*.[ch]')

# Each binary is one translation unit, so one of its files must join the library's code to it. The
# launcher has no heap, and joins only the options, so its files take just their headers.
allowed_includes() {
    printf '%s\n' "ports/freertos/heap_mymalloc.c mymalloc.c" "runner/library.c mymalloc.c" "runner/library.c src/tool.c" \
        "runner/intercept/malloc.c src/libc/family.c" "runner/launcher/main.c src/report/options.c" "runner/launcher/main.c src/report/text.c"
    for file in $(gcc -MM runner/launcher/main.c | tr ' ' '\n' | sed 's,launcher/\.\./,,; s,[a-z]*/\.\./,,' | grep '^runner/'); do
        printf "$file %s\\n" src/report/options.h src/report/text.h src/platform/compiler.h
    done
}

# other_includes FILES...: prints those that reach the library in any other way.
other_includes() {
    allowed_includes >"$work/allowed" && includes "$@" >"$work/theirs" &&
        awk 'FILENAME != ARGV[2] { allowed[$0]; next }
            $2 !~ /^(runner\/|ports\/|mymalloc\.h$|src\/tool\.h$)/ && !($0 in allowed) { print $1 " includes " $2 }' "$work/allowed" "$work/theirs"
}

# code_of FILES...: without comments, strings or includes.
code_of() {
    for file; do gcc -w -fpreprocessed -dD -E -P -x c "$file"; done |
        sed -E "/^# *include/d; s/'(\\\\.|[^\\\\'])'//g; s/\"(\\\\.|[^\\\\\"])*\"//g"
}

# words_of FILES...: each word, and also "NAME(" for a call and "struct NAME" for a type.
words_of() { code_of "$@" | grep -oE '(struct |enum )?[A-Za-z_][A-Za-z0-9_]*\(?' | sed 'p; s/($//' | sort -u; }

# names_from FILES...: in that form, the functions, macros, types, constants and variables that they declare.
names_from() {
    code_of "$@" | sed -nE 's/^# *define ([A-Za-z][A-Za-z0-9_]*).*/\1/p; t
        /^enum .*\{/ { :more
            /\}/ !{ N; b more
            }
            s/= [^,}]*//g; s/[^{]*\{//; s/\}.*//; s/[ \n]//g; s/,/\n/gp; t
        }
        s/^(struct [a-z_]+) \{.*/\1/p; t
        s/^[A-Za-z][^(=]*[ *]([a-z_0-9]+\().*/\1/p; t
        s/^[A-Za-z][^(=]*[ *]([a-z]+_[a-z_0-9]+)( =|;|\[).*/\1/p' | sort -u
}

# private_names FILES...: prints the library's names that they use, but that neither mymalloc.h nor
# tool.h offers, itself or by a header that it lists. interpose/, libc/ and access/ define the C library's.
private_names() {
    # shellcheck disable=SC2046 # several words
    words_of mymalloc.h src/tool.h $(includes src/tool.h src/port.h | cut -d ' ' -f 2) >"$work/offered" &&
        names_from mymalloc.c $(echo "$library" | grep -Ev '^src/(interpose|libc|access)/') | comm -23 - "$work/offered" >"$work/private" &&
        words_of "$@" | comm -12 - "$work/private"
}

finds_none() { "$@" >"$work/found" && ! grep . "$work/found"; }
# shellcheck disable=SC2086 # several words
{
    check "the runner and the ports include the library only by tool.h" finds_none other_includes $tools
    check "and use only the names that it offers" finds_none private_names $tools
}

printf '%s\n' '#include "src/heap/heap.h"' '/* heap_split() */' \
    'void f(struct extent e) { heap_merge(&main_heap.heap, USE_FREE + UNLIKELY(tool_size(0))); }' >"$work/intruder.c"
finds_intruder() {
    other_includes "$work/intruder.c" | grep heap/heap.h &&
        [ "$(private_names "$work/intruder.c" | xargs)" = "USE_FREE heap_merge( main_heap struct extent" ]
}
check "a file that goes round tool.h would be found" finds_intruder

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
