# Ordinary programs under -include mymalloc.h. compilers.sh tries more compilers and flags.
build library.o -include mymalloc.h -c mymalloc.c
client_tests "$work/library.o" -O0
client_tests "$work/library.o" -O2 -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2

keeps_warning() {
    echo "void *use(void) { $2 }" >"$work/warned.c"
    capture compile -O2 -include mymalloc.h -c "$work/warned.c" -o "$work/warned.o" && [ "$status" -ne 0 ] && says "$1"
}
check "an unused result is still warned of" keeps_warning unused-result 'malloc(1); return 0;'

knows_size() {
    echo 'int main(void) { char *p = calloc(3, 4); int size = (int)__builtin_object_size(p, 0);
        free(p); return size - 12; }' >"$work/size.c"
    compile -O2 -include mymalloc.h "$work/size.c" "$work/library.o" -o "$work/size" && $EMULATOR "$work/size"
}
check "the compiler still knows a block's size" knows_size

own_pool() {
    echo 'long my_malloc(void) { return 0; } int main(void) { return (int)my_malloc(); }' >"$work/own.c"
    compile -DMYMALLOC_NO_POOL=1 -include mymalloc.h "$work/own.c" mymalloc.c -o "$work/own" && $EMULATOR "$work/own"
}
check "MYMALLOC_NO_POOL leaves my_malloc to the program" own_pool

check_unsanitized "planted bugs survive the optimiser" finds_planted "$work/library.o" -include mymalloc.h -O2 -DMYMALLOC_COMPAT=1

names_cure() { # FLAG PROGRAM
    echo "$2" >"$work/clash.c"
    capture compile -include mymalloc.h -c "$work/clash.c" -o "$work/clash.o" && [ "$status" -ne 0 ] &&
        says "$1" && compile "$1" -include mymalloc.h -c "$work/clash.c" -o "$work/clash.o"
}
check "the error for a member named free shows its cure" names_cure -DMYMALLOC_COMPAT=1 \
    'struct ops { void (*free)(void *); }; void use(struct ops *ops, void *p) { ops->free(p); }'
check "so does that for one named malloc" names_cure -DMYMALLOC_COMPAT=1 \
    'struct ops { void *(*malloc)(int); }; void *use(struct ops ops) { return ops.malloc(1); }'
check "so does that for a program's own free_pool" names_cure -DMYMALLOC_NO_POOL=1 'void free_pool(int *pool) { *pool = 0; }'
check "and for its own my_malloc" names_cure -DMYMALLOC_NO_POOL=1 'long my_malloc(long size) { return size; }'

assembles() { echo '.byte 1' >"$work/start.S" && $CC -include mymalloc.h -c "$work/start.S" -o "$work/start.o"; }
check "an assembly file may be given the header too" assembles

names_two_file_copy() {
    mkdir -p "$work/alone" && cp mymalloc.[ch] "$work/alone" && cd "$work/alone" &&
        capture compile "$@" && [ "$status" -ne 0 ] && says "two-file copy"
}
check "mymalloc.c without src/ says what to copy" names_two_file_copy -c mymalloc.c
check "so does mymalloc.h" names_two_file_copy -include mymalloc.h -E -x c /dev/null -o expanded
