# Which leaks come first, what leaks=all counts, and names without -g.
# shellcheck shell=sh disable=SC2154,SC2034 # part of suites/runner.sh
build owners -pthread "$sources/owners.c"
through=", lost only through another leak"

book_comes_first() {
    run "$@" ./owners lost_book && errors_are <<END
$(at owner_book): mymalloc: leak of 16 bytes in 1 block
$(at owner_book): note: 400 more blocks, of 44800 bytes, are lost only through it
$(at beside_book): mymalloc: leak of 1000 bytes in 1 block
$(at owned_text): mymalloc: leak of 40000 bytes in 200 blocks$through
$(at owned_page): mymalloc: leak of 4800 bytes in 200 blocks$through
END
}
for guard in 1 0 exact before; do check "a lost owner comes first, guard=$guard" book_comes_first guard=$guard; done

ring_has_owner() { run ./owners ring_of_pages && count_is 3 "leak of" && grep -v "called from" err | sed -n 2p | grep -F "$(at owner_book): note: 400 more blocks"; }
check "a ring is owned by the block that came first" ring_has_owner

head_of_chain() {
    run ./owners one_chain && errors_are <<END
$(at one_chain): mymalloc: leak of 16 bytes in 1 block
$(at one_chain): note: 99999 more blocks, of 1599984 bytes, are lost only through it
$(at one_chain): mymalloc: leak of 1599984 bytes in 99999 blocks$through
END
}
check "a long chain from one line" head_of_chain

shared_page() {
    run ./owners shared_page && errors_are <<END
$(at owner_shelf): mymalloc: leak of 32 bytes in 1 block
$(at owner_shelf): note: 2 more blocks, of 224 bytes, are lost only through it
$(at owner_desk): mymalloc: leak of 48 bytes in 1 block
$(at owned_text): mymalloc: leak of 400 bytes in 2 blocks$through
$(at owned_page): mymalloc: leak of 48 bytes in 2 blocks$through
END
}
check "what two owners share is put down to neither" shared_page

prints_quietly() { quiet leaks=all exitcode=9 ./owners "$1" && [ "$(cat out)" = "text 1.500000" ]; }
for scene in only_prints uses_the_library; do check "leaks=all has nothing to say of $scene" prints_quietly $scene; done
forgotten_stream() {
    run leaks=all ./owners forgets_fclose && count_is 1 mymalloc: && [ "$(cat written)" = "all of it" ] &&
        grep -q "^$(at never_closed): mymalloc: leak of [0-9]* bytes in 1 block, in forgets_fclose\$" err
}
check "a forgotten fclose is one leak, at the fopen" forgotten_stream
beside_thread() { run leaks=all ./owners prints_beside_thread && count_is 1 mymalloc: && says "$(at still_running): mymalloc: leak"; }
check "while a thread runs, stdio's buffers are still left out" beside_thread

printf '%s\n' '#include <iostream>' 'namespace shop { struct cart { int *fill(int n) { return new int[n]; } }; }' \
    'int main(int argc, char **) { std::cout << "text\n"; if (argc > 1) shop::cart().fill(argc); }' >cart.cpp
g++ cart.cpp -o cart
check "leaks=all leaves out the C++ library's own blocks" quiet leaks=all ./cart

gcc -pthread "$sources/owners.c" -o nameless
names_functions() {
    run stack=2 ./nameless lost_book && sed 's/+0x[0-9a-f]*//; 3q' err >top && diff - top <<END
nameless: mymalloc: leak of 16 bytes in 1 block, in make_book
nameless: note: called from here, in lost_book
nameless: note: 400 more blocks, of 44800 bytes, are lost only through it
END
}
check "without -g, functions are named" names_functions
own_reading() { capture env PATH=/none "$runner" ./nameless lost_book && says "1 block, in make_book"; }
check "with no addr2line too" own_reading
spelt_out() { run ./cart 1 && says "leak of 8 bytes in 1 block, in shop::cart::fill(int)"; }
check "a C++ function is spelt as in the source" spelt_out
no_guess() { gcc -s -rdynamic -pthread "$sources/owners.c" -o bare && run ./bare lost_book && count_is 4 "leak of" && count_is 0 ", in "; }
check "a stripped function is not given its neighbour's name" no_guess
