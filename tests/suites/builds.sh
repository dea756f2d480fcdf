# Each build flag once, and the values that can't work. matrix.sh tries their combinations.
heap_tests 500 20 -O0 -DMYMALLOC_INDEX=0 -DMYMALLOC_ALIGN=4 -DMYMALLOC_BEST_FIT=1
heap_tests 500 20 -O0 -DMYMALLOC_ALIGN=1
heap_tests 500 20 -O1 -DMYMALLOC_QUICK=1 -DMYMALLOC_VECTOR=0
heap_tests 500 20 -O1 -DMYMALLOC_QUICK=1 -DMYMALLOC_LEAN=1

build max_tree -O1 -DMYMALLOC_VECTOR=0 tests/unit/max_tree.c
cases MYMALLOC_VECTOR=0 max_tree

build model -DMYMALLOC_HEAP_SIZE=70001 tests/unit/model.c mymalloc.c
cases MYMALLOC_HEAP_SIZE=70001 model 70001 1000

# A user's lock may declare a variable, and bring others.
echo "extern int lock_depth;" >"$work/lock.h"
for name in was count saved state flags mask old status; do
    check "a lock may call its variable $name" compile -fsyntax-only "-DMYMALLOC_LOCK()=int $name = lock_depth" \
        "-DMYMALLOC_UNLOCK()=lock_depth = $name" -include "$work/lock.h" mymalloc.c
done

stops_the_build() {
    capture compile "-D$1" -fsyntax-only mymalloc.c && [ "$status" -ne 0 ] && says "${1%%[=(]*}"
}
for flag in MYMALLOC_HEAP_SIZE=5 MYMALLOC_HEAP_SIZE=1073741825 MYMALLOC_HEAP_SIZE=64k \
    MYMALLOC_ALIGN=2 MYMALLOC_ALIGN=32 MYMALLOC_INDEX=2 MYMALLOC_QUICK=yes MYMALLOC_LEAN=-1 \
    MYMALLOC_BEST_FIT=2 MYMALLOC_DEBUG=on MYMALLOC_REPLACE=2 \
    'MYMALLOC_LOCK()=0'; do
    check "$flag stops the build" stops_the_build "$flag"
done
