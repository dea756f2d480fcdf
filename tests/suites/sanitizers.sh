# What sanitizers and Valgrind see inside myblock, and that they find nothing wrong with us.
watched() { # SCENE WORDS RUNNER...
    scene=$1 words=$2
    shift 2
    capture "$@" "$work/watched" "$scene" && [ "$status" -ne 0 ] && says "$words"
}

for CC in gcc clang; do
    for flag in -DMYMALLOC_QUICK=0 -DMYMALLOC_QUICK=1; do
        build watched -O1 -fsanitize=address $flag tests/programs/watched.c mymalloc.c
        check "$CC $flag: AddressSanitizer passes a right program" runs_quietly "$work/watched" right
        for scene in after_free past_end before_start after_shrink after_move; do
            check "$CC $flag: AddressSanitizer sees $scene" watched $scene "READ of size 1"
        done
    done
    build threads -O1 -fsanitize=thread -pthread tests/unit/threads.c mymalloc.c jalloc/jalloc.c
    # ThreadSanitizer can't cope with every layout that address randomisation picks.
    EMULATOR="setarch -R" cases "$CC ThreadSanitizer" threads
done

CC=gcc
valgrind="valgrind -q --error-exitcode=1 --leak-check=full"
build watched -O1 -DMYMALLOC_VALGRIND=1 tests/programs/watched.c mymalloc.c
# shellcheck disable=SC2086 # several words
{
    check "Valgrind passes a right program" runs_quietly $valgrind "$work/watched" right
    check "Valgrind passes it with heap=" runs_quietly env MYMALLOC_OPTIONS=heap=1m $valgrind "$work/watched" right
    for scene in after_free past_end before_start after_shrink after_move; do
        check "Valgrind sees $scene" watched $scene "Invalid read" $valgrind
    done
    check "Valgrind sees uninitialised" watched uninitialised "uninitialised" $valgrind
}

# A build that knows of AddressSanitizer has no shortcuts, so this one is kept from knowing.
heap_tests 500 100 -O2 -fsanitize=address,undefined -fno-sanitize-recover=all -U__SANITIZE_ADDRESS__
