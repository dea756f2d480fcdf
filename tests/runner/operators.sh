# C++'s new and delete.
# shellcheck shell=sh disable=SC2154,SC2034,SC2016 # part of suites/runner.sh; some $ are for other shells
have g++ || return 0
build operators -w -std=c++17 -fsized-deallocation "$sources/operators.cpp" -lstdc++ -ldl
build deep.so -shared -fPIC "$sources/deep.cpp" -lstdc++

mismatches() { run "$option" exitcode=9 ./operators "$1" && [ "$status" -eq 9 ] && count_is 1 "mymalloc: mismatch" && says "mismatch: $2"; }
names_both_lines() {
    run "$option" ./operators array_with_delete && errors_are <<END
$(at array_deleted): mymalloc: mismatch: delete of a block from new[]
$(at array_made): note: allocated here
END
}
for option in guard=1 guard=0; do
    check "new[] with delete, with $option" names_both_lines
    while read -r scene words; do check "$scene, with $option" mismatches "$scene" "$words"; done <<END
counted_array_with_delete delete of a pointer 8 bytes inside a block from new[]
single_with_array_delete delete[] of a block from new
new_with_free free of a block from new
new_with_realloc realloc of a block from new
malloc_with_delete delete of a block from malloc
through_base delete of 4 bytes, but the block has 24
alignment_left_out delete of a block from new with alignment 64
wrong_alignment delete with alignment 32 of a block from new with alignment 64
END
    for scene in every_form deep_plugin; do check "no report for $scene, with $option" quiet $option ./operators $scene; done
done
check "a vector of 260 MiB" quiet ./operators large_vector
folded() { run ./operators often && count_is 6 mismatch && says "100 in all"; }
check "mismatches that repeat are counted" folded
throws() { run ./operators handler_is_called && [ "$status" -eq 0 ] && grep -qx bad_alloc out; }
check "a new that fails calls the handler, and throws" throws

build own_operators.so -w -shared -fPIC "$sources/own_operators.cpp"
build operators.o -w -std=c++17 -fsized-deallocation -c "$sources/operators.cpp"
build own_inside -w operators.o "$sources/own_operators.cpp" -lstdc++ -ldl
build own_in_library operators.o ./own_operators.so -lstdc++ -ldl
stay_its_own() { "$1" every_form >expected && grep -q 'own new' expected && quiet "$1" every_form && cmp expected out; }
check "a program's own operators stay its own" stay_its_own ./own_inside
check "and so do those of its library" stay_its_own ./own_in_library
build own_by_sysv_hash -w -Wl,--hash-style=sysv operators.o "$sources/own_operators.cpp" -lstdc++ -ldl
check "also with the older kind of hash table" stay_its_own ./own_by_sysv_hash

# A C program whose first C++ code is a plugin.
build plugin_host -w -x c "$sources/cpp_plugin.cpp" -ldl
plugin_with() { g++ -w -g -shared -fPIC "$@" "$sources/cpp_plugin.cpp" -o cpp_plugin.so; }
keeps_own_new() { plugin_with -DOWN_NEW "$@" && quiet ./plugin_host ./cpp_plugin.so && head -n 1 out | grep -qx 'made 1'; }
check "a plugin's own operators stay its own" keeps_own_new
check "also with -Bsymbolic" keeps_own_new -Wl,-Bsymbolic
plugin_throws() { plugin_with "$@" && exits_with 0 ./plugin_host ./cpp_plugin.so fail && [ "$(grep -cx caught out)" -eq 2 ]; }
check "a plugin's new that fails throws" plugin_throws
check "also with -static-libstdc++" plugin_throws -static-libstdc++
