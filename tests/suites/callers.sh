# A call that passes through no macro is known by its return address.
# shellcheck disable=SC2086 # several words
. tests/support/addresses.sh
replace="-DMYMALLOC_REPLACE=1 -DMYMALLOC_HEAP_SIZE=16384"
board=tests/firmware/board.c

# callers LABEL ADDR2LINE FLAGS...
callers() {
    callers_label=$1 tool=$2
    shift 2
    with_addresses "$callers_label" "$tool" $replace "$@" tests/firmware/callers.c $board "$work/library.o"
}

in_cplusplus() { # LABEL ADDR2LINE FLAGS...
    callers_label=$1 tool=$2
    shift 2
    build board.o "$@" -c $board
    with_addresses "$callers_label" "$tool" $replace "$@" -x c++ tests/firmware/callers.cpp mymalloc.c -x none "$work/board.o" -lstdc++ -lm
}

# ---- Linux ----

build library.o $replace -c mymalloc.c
callers "a position-independent program" addr2line -O2 -fPIE -pie
callers "a static program" addr2line -O0 -static
in_cplusplus C++ addr2line -UMYMALLOC_HEAP_SIZE -DMYMALLOC_HEAP_SIZE=200000 # libstdc++ takes 71 KiB

echo 'void *malloc(unsigned long); int vendor(void) { return !malloc(7); }' >"$work/vendor.c"
echo 'int vendor(void); int main(void) { return vendor(); }' >"$work/main.c"
library_is_named() {
    compile -shared -fPIC "$work/vendor.c" -o "$work/vendor.so" &&
        compile "$work/main.c" "$work/vendor.so" "$work/library.o" -o "$work/main" &&
        capture "$work/main" &&
        address=$(sed -n "s|^malloc(): note: called from \\(.*\\) in $work/vendor.so\$|\\1|p" "$work/err") &&
        addr2line -f -e "$work/vendor.so" "$address" | grep -x vendor
}
check "a caller in a shared library is given with that library" library_is_named

# With the header: what has no macro, or is called through a pointer.
family_has_callers() {
    compile -include mymalloc.h "$@" tests/systems/family_callers.c mymalloc.c -o "$work/family" &&
        capture "$work/family" &&
        sed -n 's/.*note: called from //p' "$work/err" | addr2line -i -e "$work/family" |
        sed -n 's/.*family_callers.c:\([0-9]*\).*/\1/p' | sort -n >"$work/lines" &&
        [ -s "$work/lines" ] && grep -n 'leaks \*/' tests/systems/family_callers.c | cut -d : -f 1 | diff - "$work/lines"
}
check "strdup, getline and their family have callers" family_has_callers -O0
check "and so they have when fortified" family_has_callers -O1 -D_FORTIFY_SOURCE=2

command_gives_line() {
    program="$work/it's \$(a) b" && compile -include mymalloc.h tests/systems/family_callers.c mymalloc.c -o "$program" &&
        capture "$program" && sed -n 's/.*this gives the line: //p' "$work/err" | sh >"$work/lines" &&
        [ "$(grep -c 'family_callers.c:[1-9]' "$work/lines")" -eq "$(grep -c 'leaks \*/' tests/systems/family_callers.c)" ]
}
check "a report with an address gives the command that finds its line" command_gives_line

table_is_full() { # SITES NOTES
    compile -DMYMALLOC_CALL_SITES="$1" -include mymalloc.h tests/systems/family_callers.c mymalloc.c -o "$work/few" &&
        capture "$work/few" && says "leak of" && count_is "$2" "the table of call sites is full; MYMALLOC_CALL_SITES"
}
check "a report that lacks its site says that the table is full" table_is_full 1 1
check "and with room for all, none does" table_is_full 40 0

describes_our_heap() {
    compile $replace "$@" tests/systems/heap_info.c "$work/library.o" -o "$work/info" &&
        capture env MYMALLOC_OPTIONS=leaks=0 "$work/info" && [ "$status" -eq 0 ] &&
        says " of 16382 bytes in use" && xmllint --noout "$work/out"
}
have xmllint && check "mallinfo, malloc_trim and their like are ours" describes_our_heap
have xmllint && check "and so a static program that calls them links" describes_our_heap -static

# ---- A Cortex-M3 ----

requires arm-none-eabi-gcc qemu-system-arm
. tests/support/qemu.sh
use_board cortex-m3 mps2-an385
build library.o $replace $picolibc -c mymalloc.c
callers picolibc arm-none-eabi-addr2line $picolibc
build library.o $replace $newlib -c mymalloc.c
callers newlib arm-none-eabi-addr2line $newlib
in_cplusplus "C++ with newlib" arm-none-eabi-addr2line $newlib
