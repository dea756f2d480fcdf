# Every combination of the flags that change the heap, and a deeper exhaustive search.
for align in 1 4 8 16; do
    for index in 0 1; do
        for quick in 0 1; do
            for lean in 0 1; do
                heap_tests 1000 20 -O2 -DMYMALLOC_ALIGN=$align -DMYMALLOC_INDEX=$index \
                    -DMYMALLOC_QUICK=$quick -DMYMALLOC_LEAN=$lean
            done
        done
    done
done

for flags in "-DMYMALLOC_INDEX=1 6" "-DMYMALLOC_INDEX=0 6" "-DMYMALLOC_QUICK=1 6" "-DMYMALLOC_ALIGN=1 6"; do
    build exhaustive -O2 "${flags% *}" tests/unit/exhaustive.c mymalloc.c
    MYMALLOC_OPTIONS=heap=69 cases "${flags% *}" exhaustive "${flags#* }"
done
