# Whatever the optimiser, correct programs are quiet and planted bugs are reported.
assertions= # as users build it
for CC in gcc clang; do
    have $CC || continue
    build library.o -std=c99 -O2 -include mymalloc.h -c mymalloc.c
    for level in 2 3; do
        for lto in -fno-lto -flto; do
            for fortify in -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=$level; do
                for compat in -DMYMALLOC_COMPAT=1 ""; do
                    # shellcheck disable=SC2086 # one may be empty
                    set -- "$work/library.o" -O$level $lto "$fortify" $compat
                    client_tests "$@"
                    check "planted bugs with $CC $2 $3 $4 $compat" finds_planted "$@" -include mymalloc.h
                done
            done
        done
    done
    set -- "$work/library.o" -O3 -flto -DMYMALLOC_COMPAT=1
    check "planted bugs with $CC, the header last" finds_planted "$@"
    check "planted bugs with $CC, as C++" finds_planted "$@" -include mymalloc.h -x c++ -std=c++17

    # With -flto in the library too, every link optimises it again, so this is done with fewer.
    build library.o -std=c99 -O3 -flto -D_FORTIFY_SOURCE=3 -include mymalloc.h -c mymalloc.c
    set -- "$work/library.o" -O3 -flto -D_FORTIFY_SOURCE=3
    for client in function_pointers gnu_source own_functions; do
        check "$client with $CC, optimised with the library" client_works tests/clients/$client.c "$@"
    done
    check "planted bugs with $CC, optimised with the library" finds_planted "$@" -include mymalloc.h -DMYMALLOC_COMPAT=1
done
