#!/bin/sh
# figures.sh FOLDER TARGET [thorough]: prints the figures of the library in FOLDER, for x86-64 or
# cortex-m3, as "TARGET BUILD KIND NAME:VALUE...". A build's name gives ALIGN, INDEX, QUICK, LEAN and
# BEST_FIT; BUILDS may list the ones to try. recorded.txt is what this prints for commit 2d6c3fd.
# shellcheck disable=SC2086 # flags are several words
set -e
library=$(cd "$1" && pwd) target=$2 thorough=${3:+1}
cd "$(dirname "$0")/../.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
. tests/support/qemu.sh
CC=cc
[ "$target" = x86-64 ] || use_board cortex-m3 mps2-an385

# Every combination with first fit, and best fit with two alignments.
every_build() {
    for rest in i0-q0-l0 i0-q0-l1 i0-q1-l0 i0-q1-l1 i1-q0-l0 i1-q0-l1 i1-q1-l0 i1-q1-l1; do
        for align in 1 4 8 16; do echo a$align-$rest-b0; done
    done
    echo a4-i0-q0-l1-b1 a16-i1-q0-l0-b1
}

flags_of() {
    echo "-$1" | sed 's/-a/ @ALIGN=/; s/-i/ @INDEX=/; s/-q/ @QUICK=/; s/-l/ @LEAN=/; s/-b/ @BEST_FIT=/; s/@/-DMYMALLOC_/g'
}

on_board() {
    $CC $picolibc -Wl,--defsym=__ram_size=64K "$@" tests/release/figures.c "$library/mymalloc.c" -o "$work/figures"
    $EMULATOR "$work/figures" 2>&1 </dev/null
}

on_host() {
    $CC "$@" tests/release/figures.c "$library/mymalloc.c" -o "$work/figures"
    MYMALLOC_OPTIONS=leaks=0 "$work/figures"
    for size in 301 300001 ${thorough:+23 69 1001 65541 3m}; do MYMALLOC_OPTIONS=leaks=0,heap=$size "$work/figures"; done
}

# The smallest heap in which a trace completes, to 8 bytes, by halving.
smallest_heap() {
    fails=512 fits=524288
    while [ $((fits - fails)) -gt 8 ]; do
        size=$(((fails + fits) / 16))
        size=$((size * 8))
        if MYMALLOC_OPTIONS=leaks=0,heap=$size "$work/yardstick" replay "$1" >/dev/null 2>&1; then fits=$size; else fails=$size; fi
    done
    echo $fits
}

traces() {
    $CC "$@" -include "$library/mymalloc.h" bench/yardstick.c "$library/mymalloc.c" -o "$work/yardstick"
    printf traces
    for trace in bench/traces/*.trace; do printf ' %s:%s' "$(basename "$trace" .trace)" "$(smallest_heap "$trace")"; done
    echo
}

for build in ${BUILDS:-$(every_build)}; do
    set -- -O${thorough:-0} -DTHOROUGH=${thorough:-0}
    flags=$(flags_of $build)
    if [ "$target" = x86-64 ]; then on_host "$@" $flags; else on_board "$@" $flags; fi >"$work/lines"
    case $target-$build in x86-64-a*-i1-q1-*) traces "$@" $flags >>"$work/lines" ;; esac
    sed "s/^/$target $build /" "$work/lines"
done
