# What sanitizers and Valgrind see inside myblock, and that they find nothing wrong with us.
watched() { # SCENE WORDS RUNNER...
    scene=$1 words=$2
    shift 2
    capture "$@" "$work/watched" "$scene" && [ "$status" -ne 0 ] && says "$words"
}

for CC in gcc clang; do
    have $CC || continue
    for flag in -DMYMALLOC_QUICK=0 -DMYMALLOC_QUICK=1; do
        build watched -O1 -fsanitize=address $flag tests/programs/watched.c mymalloc.c
        check "$CC $flag: AddressSanitizer passes a correct program" runs_quietly "$work/watched" right
        for scene in after_free past_end before_start before_heap after_shrink after_move; do
            check "$CC $flag: AddressSanitizer sees $scene" watched $scene "READ of size 1"
        done
    done
    build threads -O1 -fsanitize=thread -pthread tests/unit/threads.c mymalloc.c jalloc/jalloc.c
    # ThreadSanitizer can't cope with every layout that address randomisation picks.
    EMULATOR="setarch -R" cases "$CC ThreadSanitizer" threads
done

CC=gcc
valgrind="valgrind -q --error-exitcode=1 --leak-check=full"
# shellcheck disable=SC2086 # several words
have valgrind && {
    build watched -O1 -DMYMALLOC_VALGRIND=1 tests/programs/watched.c mymalloc.c
    check "Valgrind passes a correct program" runs_quietly $valgrind "$work/watched" right
    check "Valgrind passes it with heap=" runs_quietly env MYMALLOC_OPTIONS=heap=1m $valgrind "$work/watched" right
    for scene in after_free past_end before_start before_heap after_shrink after_move; do
        check "Valgrind sees $scene" watched $scene "Invalid read" $valgrind
    done
    check "Valgrind sees before_heap with heap=" watched before_heap "Invalid read" env MYMALLOC_OPTIONS=heap=1m $valgrind
    check "Valgrind names a freed block" watched after_free "10 bytes inside a block of size 21 free'd" $valgrind
    check "Valgrind says where it was allocated" watched after_free "Block was alloc'd at" $valgrind
    check "Valgrind finds a leak" watched lost "77 bytes in 1 blocks are definitely lost" $valgrind
    check "Valgrind passes debug=1" runs_quietly env MYMALLOC_OPTIONS=debug=1 $valgrind "$work/watched" right
    check "Valgrind sees still_uninitialised" watched still_uninitialised "uninitialised" $valgrind
    check "Valgrind sees uninitialised" watched uninitialised "uninitialised" $valgrind
}

# A build that knows of AddressSanitizer reads padding a byte at a time, so this one is kept from knowing.
heap_tests 500 100 -O2 -fsanitize=address,undefined -fno-sanitize-recover=all -U__SANITIZE_ADDRESS__
