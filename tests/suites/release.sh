# Holds the library to the addresses and capacities of commit 2d6c3fd, and to what the traces needed.
for target in x86-64 cortex-m3; do
    case $target in
    x86-64) cc -dumpmachine | grep -q '^x86_64-.*linux' || { skip "the figures for $target" "a compiler for it" && continue; } ;;
    *) have arm-none-eabi-gcc qemu-system-arm || continue ;;
    esac
    sh tests/release/figures.sh . $target >"$work/today" || echo "not ok the figures for $target are measured"
    grep "^$target " tests/release/recorded.txt >"$work/recorded" &&
        awk -f tests/release/compare.awk "$work/recorded" "$work/today" || echo "not ok the figures for $target are compared"
done
